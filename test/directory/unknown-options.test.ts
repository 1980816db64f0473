import { expect, it } from "vitest";
import { memoryDirectory } from "../support/databases.js";

const naming = (text) => ({ code: "CANSEC_BAD_OPTION", message: expect.stringContaining(text) });

it.each(["listUsers", "listRoles", "listGrants", "listRoutes", "listAudit"])(
  "refuses a filter that %s does not have",
  async (name) => {
    const directory = await memoryDirectory();
    await expect(directory[name]({ tenant: "acme" })).rejects.toMatchObject(naming('no option "tenant"'));
  },
);

it("refuses a day that does not exist as a bound of the log", async () => {
  const directory = await memoryDirectory();
  await expect(directory.listAudit({ before: "2028-02-31" })).rejects.toMatchObject(naming('"before"'));
  expect((await directory.listAudit({ before: "2028-02-29 23:30:00-05:00" })).items).toEqual([]);
});

it("replaces nothing on an import with an unknown option", async () => {
  const directory = await memoryDirectory();
  const empty = await directory.export();
  await directory.assign("ann", "staff");
  await expect(directory.import(empty, { replace: true, dryRun: true })).rejects.toMatchObject(
    naming("dryRun"),
  );
  expect(await directory.rolesOf("ann")).toEqual(["staff"]);
});

it.each([
  ["assign", "bob", "admin"],
  ["unassign", "ann", "staff"],
  ["grant", "staff", "read", "posts"],
  ["include", "staff", "admin"],
  ["removeRole", "staff"],
  ["removeUser", "ann"],
  ["createAccount", "bob", "plum kettle sunrise", "admin"],
  ["rolesOf", "ann"],
  ["allows", "ann", "read", "posts"],
  ["export"],
])("does nothing for %s with options, which it does not take", async (name, ...args) => {
  const directory = await memoryDirectory();
  await directory.assign("ann", "staff");
  const before = await directory.export();
  for (const calls of [directory, { ...directory, ...directory.as("ops") }])
    await expect(calls[name](...args, { tenant: "acme" })).rejects.toMatchObject(
      naming(`${name}() takes no options, but got "tenant"`),
    );
  expect(await directory.export()).toEqual(before);
});
