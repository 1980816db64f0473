import { describe, expect, it } from "vitest";
import { DATABASES, memoryDirectory } from "../support/databases.js";
import { fixture, VERSIONS } from "./schema.js";
import { appOn, soon } from "./support.js";

const sample = (version = 1) => JSON.parse(fixture(version, "export.json"));
const available = DATABASES.filter(({ skip }) => !skip);
const withoutLog = ({ audit: _, ...content }) => content;

describe("export and import", () => {
  it.each(available)("takes a log into $name that is too large for one statement", async ({ create }) => {
    const data = sample();
    const details = { resources: "/documents/1 ".repeat(8000) };
    data.audit = Array.from({ length: 100 }, (_, at) => ({ ...data.audit[0], id: `entry${at}`, details }));
    const directory = await create().open();
    await directory.import(data);
    expect((await directory.export()).audit).toHaveLength(101);
  });

  const pairs = available.flatMap((from) => available.map((to) => [from.name, to.name, from, to]));

  it.each(pairs)("moves all of a directory from %s to %s", async (_from, _to, from, to) => {
    const [source, target] = [await from.create().open(), await to.create().open()];
    const data = sample();
    // More than a batch, with a batch's edge inside one user.
    for (let at = 0; at < 2500; at++)
      data.assignments.push({ user: `😀${Math.floor(at / 7)}`, role: `r${at % 7}` });
    await source.import(data);
    const exported = JSON.parse(JSON.stringify(await source.export()));
    expect(exported.assignments).toHaveLength(data.assignments.length);
    const progress = [];
    await target.as("ops").import(exported, { onProgress: (done, total) => progress.push(done / total) });
    const moved = await target.export();
    expect(moved.audit.pop()).toMatchObject({ action: "import", actor: "ops" });
    expect(moved).toEqual(exported);
    expect([progress.length > 3, progress.at(-1)]).toEqual([true, 1]);
    await (await appOn(target)).get("/me").auth("ann", "fixture").expect(200);
  });

  it.each(available)(
    "replaces only when told, all or nothing, and keeps the log, on $name",
    async ({ create }) => {
      const place = create();
      const [directory, other] = [await place.open(), await place.open()];
      await directory.assign("zoe", "admin");
      await other.rolesOf("zoe");
      const before = await directory.export();
      await expect(directory.import(sample())).rejects.toThrow("not empty");
      const onProgress = (done, total) => {
        if (done === total) throw new Error("cancelled");
      };
      await expect(directory.import(sample(), { replace: true, onProgress })).rejects.toThrow("cancelled");
      expect(await directory.export()).toEqual(before);
      for (let round = 0; round < 2; round++) await directory.import(sample(), { replace: true });
      const after = await directory.export();
      expect(withoutLog(after)).toEqual(withoutLog(sample()));
      expect(after.audit).toMatchObject([
        ...before.audit,
        ...sample().audit,
        { action: "import" },
        { action: "import" },
      ]);
      await soon(() => other.rolesOf("zoe"), []);
    },
  );

  it.each(VERSIONS)("takes an export that schema version %i wrote", async (version) => {
    const directory = await memoryDirectory();
    await directory.import(sample(version));
    expect(await directory.allows("ann", "PUT", "/posts/7")).toBe(true);
  });

  it.each([
    [{ format: "other" }, "not an export of a directory"],
    [{ version: 4 }, "newer release"],
    [{ accounts: undefined }, `no list "accounts"`],
    [{ grants: [null] }, "grants[0] of the import is wrong"],
    [{ grants: [{ role: "a", action: "GET", resource: "/:id(" }] }, "not a valid path pattern"],
    [
      { assignments: [2, "2"].map((user) => ({ user, role: "a" })) },
      "assignments[1] of the import is wrong: it is there twice",
    ],
    [{ assignments: [{ user: "a\0", role: "a" }] }, "NUL"],
    [{ inclusions: [{ role: "a", included: "a" }] }, "cycle"],
    [{ accounts: [{ user: "a", passwordHash: "plain", disabled: false }] }, "bcrypt hash"],
    [{ routes: [{ path: "/", method: "GET", gone: "no" }] }, "true or false"],
    [{ audit: [{ at: "soon" }] }, "ISO 8601"],
    [{ audit: [{ at: "01/02/2028" }] }, "ISO 8601"],
    [{ audit: [{ at: "2028-02-31T10:00:00Z" }] }, "ISO 8601"],
    [
      { assignments: [{ user: "a", role: "admin", tenant: 7 }] },
      `assignments[0] of the import is wrong: it has the field "tenant"`,
    ],
    [{ grants: [{ role: "a", action: "read", resource: "posts", when: "false" }] }, `the field "when"`],
    [{ secondFactors: [] }, `version 1 has the field "secondFactors"`],
  ])("refuses %j", async (fault, message) => {
    const directory = await memoryDirectory();
    await expect(directory.import({ ...sample(), ...fault })).rejects.toThrow(message);
  });
});
