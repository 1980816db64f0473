import { expect, it, vi } from "vitest";
import { Members } from "../../src/directory/memory/members.js";
import { init } from "../../src/index.js";
import { memoryDirectory, SQLITE } from "../support/databases.js";
import { before, ok } from "../support/server.js";
import { cookieOf } from "../support/site.js";
import { bearer, captureWarnings, tokenOf } from "../support/users.js";
import { appOn, sessionKey, soon } from "./support.js";

/** Ann may edit posts, by a role that her own includes, and is in memory. */
async function staffed(directory) {
  const { can } = init({ sessionKey, directory });
  await directory.assign("ann", "staff");
  await directory.include("staff", "editor");
  await directory.grant("editor", "edit", "posts");
  await directory.rolesOf("ann");
  const mayEdit = () => can({ id: "ann" }, "edit", "posts");
  expect(mayEdit()).toBe(true);
  return mayEdit;
}

it.each(["grants", "inclusions", "assignments"])(
  "forgets the %s that an import has left out",
  async (part) => {
    const directory = await memoryDirectory();
    const mayEdit = await staffed(directory);
    await directory.import({ ...(await directory.export()), [part]: [] }, { replace: true });
    expect(mayEdit()).toBe(false);
  },
);

it.each([
  ["its holders", "staff", (directory) => directory.include("staff", "editor")],
  ["the roles that included it", "editor", (directory) => directory.grant("editor", "edit", "posts")],
])("does not give a removed role back to %s when its name is used again", async (_whom, role, reuse) => {
  const directory = await memoryDirectory();
  const mayEdit = await staffed(directory);
  await directory.removeRole(role);
  await reuse(directory);
  expect(mayEdit()).toBe(false);
});

it("follows a change whose entry is gone from the audit log", async () => {
  const place = SQLITE.create();
  const directory = await place.open();
  const mayEdit = await staffed(directory);
  await place.query(`begin; delete from cansec_assignments;
    update cansec_state set revision = revision + 1, stamp = 'unlogged'; commit`);
  await soon(mayEdit, false);
});

it("decides nothing from memory after a change that it could not read back", async () => {
  const place = SQLITE.create();
  const directory = await place.open();
  const mayEdit = await staffed(directory);
  await place.query("alter table cansec_accounts rename to away");
  await directory.unassign("ann", "staff");
  expect(mayEdit).toThrow("has not answered");
});

it("decides nothing from memory once it is closed", async () => {
  const directory = await memoryDirectory();
  const mayEdit = await staffed(directory);
  await directory.close();
  expect(mayEdit).toThrow("closed");
});

it("refuses the token and the session of an account while it is disabled", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("ann", "a password");
  const site = await appOn(directory, { userFrom: undefined });
  const login = await site.get("/me").auth("ann", "a password").expect(200);
  await directory.disableAccount("ann");
  for (const proof of [bearer(tokenOf(login)), cookieOf(login)]) await site.get("/me").set(proof).expect(401);
});

it("refuses a password that was checked against another version of the account", async () => {
  const place = SQLITE.create();
  const directory = await place.open();
  await directory.createAccount("ann", "a password");
  const site = await appOn(directory, { userFrom: undefined });
  await site.get("/me").auth("ann", "a password").expect(200);
  // Memory and the row now disagree, as when the password changes while the old one is being checked.
  await place.query("update cansec_accounts set version = 'other'");
  await site.get("/me").auth("ann", "a password").expect(401);
});

it("keeps a user up to date whose earlier entry is collected late", () => {
  let collect = (_id) => {};
  vi.spyOn(globalThis, "FinalizationRegistry").mockImplementation(
    class {
      register = () => {};
      constructor(cleanUp) {
        collect = cleanUp;
      }
    },
  );
  const members = new Members(1, () => {});
  const assign = (id, ...roles) => members.update(new Map([[id, { roles, version: undefined }]]));
  assign("ann", "staff");
  const held = members.get("ann");
  assign("bob");
  collect("ann");
  assign("ann");
  expect(held?.roles).toEqual([]);
});

it("applies a deny for a role that the app has given to an account's user", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("ann", "a password");
  const mark = before((req) => Object.assign(req.user, { roles: [req.params.role] }));
  const routes = [
    { allow: "authenticated", path: "*" },
    { deny: "banned", path: "*" },
  ];
  const site = await appOn(directory, { userFrom: undefined }, (app, cansec) =>
    app.get("/as/:role", cansec.validate, mark, cansec.authorizer({ routes }), ok),
  );
  const browser = site.browser();
  await browser.get("/as/member").auth("ann", "a password").expect(200);
  await browser.get("/as/banned").expect(403);
});

it("warns of a stored grant that it cannot read, and under strict does not open", async () => {
  const warnings = captureWarnings();
  const place = SQLITE.create();
  await (await place.open()).close();
  await place.query("insert into cansec_grants values ('staff', '/:id(', 'GET')");
  await expect(place.open({ strict: true })).rejects.toThrow("permits nothing");
  await place.open();
  expect(warnings).toEqual([expect.stringContaining("permits nothing")]);
});
