import { once } from "node:events";
import { describe, expect, it } from "vitest";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { run } from "../support/processes.js";
import { allPages, byHand, codeOf, soon } from "./support.js";

export const runScript = (task, { url, prefix }, ready) =>
  run(process.execPath, ["--import", "tsx", "test/directory/script.ts", url, prefix, task], ready);

export function servers({ create }) {
  const twoServers = (place = create()) => Promise.all([place.open(), place.open()]);

  describe("several servers", () => {
    it("follow each other's changes", async () => {
      const [one, other] = await twoServers();
      const may = () => other.allows("ann", "read", "posts");
      await one.grant("member", "read", "posts");
      await one.include("staff", "member");
      expect(await may()).toBe(false);
      for (const [[name, ...args], expected] of [
        [["assign", "ann", "staff"], true],
        [["exclude", "staff", "member"], false],
        [["grant", "staff", "*", "*"], true],
        [["removeResource", "*"], false],
        [["grant", "staff", "read", "posts"], true],
        [["removeRole", "staff"], false],
      ]) {
        await one[name](...args);
        await soon(may, expected);
      }
    });

    it("never join a new user's roles with grants from before them", async () => {
      const place = create();
      const one = await place.open();
      await one.grant("temp", "delete", "posts");
      const other = await place.open();
      await one.revoke("temp", "delete", "posts");
      await one.assign("bob", "temp");
      expect(await other.allows("bob", "delete", "posts")).toBe(false);
      expect(await other.rolesOf("bob")).toEqual(["temp"]);
    });

    it("catch up before they decide, after standing still", async () => {
      const [one, other] = await twoServers();
      await other.assign("ann", "staff");
      expect(await other.rolesOf("ann")).toEqual(["staff"]);
      await one.unassign("ann", "staff");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1600);
      expect(await other.rolesOf("ann")).toEqual([]);
    });

    it("count a change at once that another had just made", async () => {
      const [one, other] = await twoServers();
      await other.assign("ann", "staff");
      await other.rolesOf("ann");
      await one.unassign("ann", "staff");
      expect([await other.unassign("ann", "staff"), await other.rolesOf("ann")]).toEqual([false, []]);
    });

    it("follow a backup that is restored under them", async () => {
      const place = create();
      const directory = await place.open();
      await directory.assign("ann", "staff");
      await directory.assign("ann", "admin");
      await directory.rolesOf("ann");
      await byHand(
        place,
        `delete from cansec_assignments where role = 'admin'; delete from cansec_audit where id = 2;
        update cansec_state set revision = 1, stamp = (select stamp from cansec_audit)`,
        async ({ assignments, audit, state }) => {
          await assignments.deleteOne({ role: "admin" });
          await audit.deleteOne({ id: 2 });
          await state.updateOne({}, { $set: { revision: 1, stamp: (await audit.findOne()).stamp } });
        },
      );
      const other = await place.open();
      for (const id of ["bob", "cy"]) await other.assign(id, "staff");
      await soon(() => directory.rolesOf("ann"), ["staff"]);
    });

    it("lose no change and log each once, when all write at once", async () => {
      const both = await twoServers();
      const ids = Array.from({ length: 30 }, (_, at) => `user${at}`);
      // Users are being fetched while they change, which must leave no old roles in memory.
      const results = await Promise.all(
        ids.flatMap((id) =>
          both.map(async ({ assign, rolesOf }) => (await Promise.all([assign(id, "staff"), rolesOf(id)]))[0]),
        ),
      );
      expect(results.filter(Boolean)).toHaveLength(30);
      expect((await allPages(both[0].listAudit)).map(({ user }) => user).sort()).toEqual(ids.toSorted());
      for (const { rolesOf } of both)
        expect(await Promise.all(ids.map(rolesOf))).toEqual(ids.map(() => ["staff"]));
    });

    it("cannot make a cycle between them", async () => {
      const [one, other] = await twoServers();
      for (let round = 0; round < 10; round++) {
        const [a, b] = [`a${round}`, `b${round}`];
        const codes = await Promise.all([one.include(a, b), other.include(b, a)].map(codeOf));
        expect(codes.sort()).toEqual(["CANSEC_CYCLE", "no error"]);
      }
    });

    const keeping = (directory, keep = {}) =>
      directoryInternalsOf(directory).changes({
        keep: { roles: ["admin"], inclusions: new Map(), needsAccount: false, ...keep },
      });

    it("cannot remove the last two administrators between them", async () => {
      const [one, other] = await twoServers();
      for (let round = 0; round < 10; round++) {
        for (const id of ["ann", "bob"]) await one.assign(id, "admin");
        const codes = await Promise.all(
          [keeping(one).unassign("ann", "admin"), keeping(other).removeUser("bob")].map(codeOf),
        );
        expect(codes.sort()).toEqual(["CANSEC_LAST_HOLDER", "no error"]);
      }
    });

    it("cannot cut each other's way from the app's roles to an administrator's", async () => {
      const [one, other] = await twoServers();
      const as = (directory, role) => keeping(directory, { actor: { id: role, appRoles: [role] } });
      for (let round = 0; round < 5; round++) {
        for (const role of ["owner", "chief"]) await one.include(role, "admin");
        const changes = [
          as(one, "owner").exclude("chief", "admin"),
          as(other, "chief").exclude("owner", "admin"),
        ];
        expect((await Promise.all(changes.map(codeOf))).sort()).toEqual(["CANSEC_LAST_HOLDER", "no error"]);
      }
    });

    it("do not take the app's copy of a role that has just been lost for the app's own", async () => {
      const [one, other] = await twoServers();
      await one.assign("ann", "admin");
      for (const [user, copied, name, ...args] of [
        ["bob", ["chief", "admin"], "unassign", "bob", "chief"],
        ["cy", ["chief", "admin"], "removeUser", "cy"],
        ["di", ["admin"], "exclude", "chief", "admin"],
        ["ed", ["chief", "admin"], "removeRole", "chief"],
      ]) {
        await one.include("chief", "admin");
        await one.assign(user, "chief");
        await one[name](...args);
        const late = keeping(other, { actor: { id: user, appRoles: copied } });
        expect(await codeOf(late.unassign("ann", "admin")), name).toBe("CANSEC_LAST_HOLDER");
      }
      const byApp = (id) => keeping(other, { actor: { id, appRoles: ["admin"] } });
      expect(await byApp("flo").unassign("ann", "admin")).toBe(true);
      // With no holder left to protect, a role that was lost holds nobody up.
      expect(await byApp("ann").assign("bob", "staff")).toBe(true);
    });

    it("keep an administrator who is enabled, by whatever roles", async () => {
      const directory = await create().open();
      const kept = keeping(directory, { inclusions: new Map([["chief", ["admin"]]]), needsAccount: true });
      expect(await kept.include("owner", "chief")).toBe(true);
      await directory.createAccount("ann", "a password", "owner");
      await directory.assign("no account", "admin");
      await directory.assign("scoped", "owner@orgs");
      for (const [name, ...args] of [
        ["disableAccount", "ann"],
        ["exclude", "owner", "chief"],
        ["removeRole", "chief"],
        ["removeUser", "ann"],
      ])
        expect(await codeOf(kept[name](...args)), name).toBe("CANSEC_LAST_HOLDER");
      expect(await codeOf(keeping(directory, { roles: ["chief@orgs/1"] }).removeUser("scoped"))).toBe(
        "CANSEC_LAST_HOLDER",
      );
      expect(await keeping(directory).disableAccount("ann")).toBe(true);
    });

    it("keep nothing of a writer that is killed in the middle of a change, and go on", async () => {
      const place = create();
      const directory = await place.open();
      await directory.assign("ann", "staff");
      const before = await directory.export();
      const { child } = await runScript("stall", place, /halfway/);
      // Reading goes on while the writer has the lock.
      expect([await directory.rolesOf("ann"), await directory.rolesOf("user0")]).toEqual([["staff"], []]);
      child.kill("SIGKILL");
      await once(child, "close");
      expect(await directory.export()).toEqual(before);
      expect(await directory.assign("bob", "staff")).toBe(true);
    });

    it("let a process end that never closes its directory", async () => {
      const { child } = await runScript("leave open", create(), /staff/);
      await soon(() => child.exitCode, 0, 20_000);
    });
  });
}
