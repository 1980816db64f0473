import express from "express";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { allPages, codeOf } from "./support.js";

export function model({ create }) {
  describe("roles and grants", () => {
    it("decides by grants, inclusions and assignments, each at once", async () => {
      const { grant, revoke, assign, unassign, include, exclude, allows, rolesOf } = await create().open();
      expect(await allows("ann", "edit", "posts")).toBe(false);
      await grant("editor", ["read", "edit"], ["posts", "pages"]);
      await include("admin", "editor");
      await assign("ann", "admin");
      expect(await rolesOf("ann")).toEqual(["admin", "editor"]);
      expect([await allows("ann", "edit", "posts"), await allows("ann", "drop", "posts")]).toEqual([
        true,
        false,
      ]);
      await revoke("editor", "edit", "posts");
      expect([await allows("ann", "edit", "posts"), await allows("ann", "edit", "pages")]).toEqual([
        false,
        true,
      ]);
      await exclude("admin", "editor");
      expect(await allows("ann", "edit", "pages")).toBe(false);
      await unassign("ann", "admin");
      expect(await rolesOf("ann")).toEqual([]);
    });

    it("takes path patterns, methods in any case, and scopes", async () => {
      const { grant, revoke, assign, include, allows } = await create().open();
      await grant("editor@orgs/:org", ["get", "HEAD"], "/orgs/:org/posts/:id");
      await include("admin", "editor");
      await assign("ann", "admin@orgs/1");
      const may = (method, org) => allows("ann", method, `/orgs/${org}/posts/7`);
      expect([await may("GET", 1), await may("GET", 12), await may("PUT", 1)]).toEqual([true, false, false]);
      await revoke("editor@orgs/:org", "GET", "/orgs/:org/posts/:id");
      expect([await may("GET", 1), await may("HEAD", 1)]).toEqual([false, true]);
    });

    it("agrees with init() after any run of changes", async () => {
      const directory = await create().open();
      const role = fc.constantFrom("a", "b", "c", "a@x", "b@x/1", "b@x/1/");
      const resource = fc.constantFrom("posts", "*", "/p/:id", "/p/*");
      const change = fc.oneof(
        fc.tuple(
          fc.constantFrom("grant", "grant", "revoke"),
          role,
          fc.constantFrom("GET", "HEAD", "*"),
          resource,
        ),
        fc.tuple(fc.constantFrom("include", "exclude"), role, role),
        fc.tuple(fc.constantFrom("assign", "unassign"), fc.constant("ann"), role),
        fc.tuple(fc.constant("removeRole"), role),
        fc.tuple(fc.constant("removeResource"), resource),
      );
      const questions = ["GET", "HEAD", "PUT"].flatMap((action) =>
        ["posts", "x", "/p/1", "/p/1/2", "/q"].map((on) => [action, on]),
      );
      const seen = new Set();
      for (const [name, ...args] of fc.sample(change, 150)) {
        expect(["no error", "CANSEC_CYCLE"]).toContain(await codeOf(directory[name](...args)));
        const { grants, inclusions, assignments } = await directory.export();
        const [roles, permissions] = [{}, {}];
        for (const { role, included } of inclusions) roles[role] = [...(roles[role] ?? []), included];
        for (const { role, resource, action } of grants)
          permissions[role] = {
            ...permissions[role],
            [resource]: [...(permissions[role]?.[resource] ?? []), action],
          };
        const { can } = init({ sessionKey: "k".repeat(32), roles, permissions });
        const expected = questions.map((asked) =>
          can({ roles: assignments.map(({ role }) => role) }, ...asked),
        );
        expect(await Promise.all(questions.map((asked) => directory.allows("ann", ...asked)))).toEqual(
          expected,
        );
        for (const answer of expected) seen.add(answer);
      }
      expect(seen.size).toBe(2);
    });

    it("logs who changed what and when, and a repeat not at all", async () => {
      const directory = await create().open();
      const changes = [
        ["grant", "editor", "edit", "posts"],
        ["include", "admin", "editor"],
        ["assign", "ann", ["admin", "admin", "editor"]],
        ["unassign", "ann", "editor"],
        ["revoke", "editor", "edit", "posts"],
        ["exclude", "admin", "editor"],
        ["removeUser", "ann"],
      ];
      const start = Date.now();
      for (const [name, ...args] of changes)
        expect([await directory.as(7)[name](...args), await directory[name](...args)], name).toEqual([
          true,
          false,
        ]);
      const log = (await allPages(directory.listAudit, { limit: 2 })).reverse();
      expect(log.map(({ action, actor }) => [action, actor])).toEqual(changes.map(([name]) => [name, "7"]));
      expect(log[0]).toMatchObject({
        role: "editor",
        user: null,
        details: { actions: ["edit"], resources: ["posts"] },
      });
      expect(log[2]).toMatchObject({ user: "ann", details: { roles: ["admin", "editor"] } });
      expect(Date.parse(log[0].at)).toBeGreaterThanOrEqual(start);
      expect((await directory.listAudit({ user: "ann" })).items).toHaveLength(3);
      expect((await directory.listAudit({ search: "POSTS" })).items).toHaveLength(2);
    });

    it("removes a role, a user or a resource, and nothing else", async () => {
      const directory = await create().open();
      for (const role of ["mod", "Mod", "mod2", "mod@orgs/1"]) {
        await directory.grant(role, "read", ["posts", "posts2"]);
        await directory.include("admin", role);
        await directory.include(role, "member");
        for (const user of ["mod", "ann", "Ann"]) await directory.assign(user, role);
      }
      expect(await directory.rolesOf("Ann")).toContain("mod");
      const before = await directory.export();
      await directory.removeRole("mod");
      await directory.removeUser("ann");
      await directory.removeResource("posts");
      const stays = (row) =>
        ![row.role, row.included].includes("mod") && row.user !== "ann" && row.resource !== "posts";
      const after = await directory.export();
      for (const list of ["grants", "inclusions", "assignments"])
        expect(after[list]).toEqual(before[list].filter(stays));
      expect(await directory.rolesOf("Ann")).not.toContain("mod");
      expect([
        await directory.allows("Ann", "read", "posts"),
        await directory.allows("Ann", "read", "posts2"),
      ]).toEqual([false, true]);
    });

    it("refuses a cycle, a bad pattern and a scope that nothing fills, and keeps no part of them", async () => {
      const directory = await create().open();
      await directory.include("a", "b");
      await expect(directory.include("b", ["c", "a"])).rejects.toThrow(`"a" includes "b" includes "a"`);
      expect(await codeOf(directory.include("a", "a"))).toBe("CANSEC_CYCLE");
      await expect(directory.grant("a", "GET", ["/ok", "/bad/:id("])).rejects.toThrow(
        "is not a valid path pattern",
      );
      await expect(directory.grant("a@orgs/:org", "GET", "/posts")).rejects.toThrow("needs :org");
      await expect(directory.assign("ann", "a@orgs/:org")).rejects.toThrow("nothing fills in");
      expect(await directory.export()).toMatchObject({
        grants: [],
        assignments: [],
        inclusions: [{}],
        audit: [{}],
      });
    });
  });

  describe("names", () => {
    const NAMES = [
      "Zed",
      "zed",
      "Zed ",
      "zéd",
      "ze\u0301d",
      "😀",
      "😁",
      "\uFEFFZed",
      "\uFFFD",
      "02",
      "2",
      "a'\\\"?",
      "%",
      "_",
      "$1",
      "$ne",
      "$role",
      "a.b",
      "a-b",
      '{"$gt":""}',
      "_id",
      "__proto__",
      "é".repeat(127),
    ];

    it("compares them exactly, and sorts them alike", async () => {
      const place = create();
      const directory = await place.open();
      for (const name of NAMES) {
        await directory.assign(name, name);
        await directory.grant(name, name, name);
      }
      const other = await place.open();
      for (const name of NAMES) {
        expect(await other.rolesOf(name)).toEqual([name]);
        for (const asked of NAMES) expect(await other.allows(name, asked, asked)).toBe(asked === name);
      }
      expect(await other.rolesOf(2)).toEqual(["2"]);
      expect(await other.assign(2n, 2)).toBe(false);
      const sorted = NAMES.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
      expect((await allPages(other.listUsers, { limit: 3 })).map(({ id }) => id)).toEqual(sorted);
      expect((await allPages(other.listRoles, { limit: 3 })).map(({ name }) => name)).toEqual(sorted);
      expect((await allPages(other.listGrants, { limit: 3 })).map(({ role }) => role)).toEqual(sorted);
      const found = async (search) => (await other.listUsers({ search })).items.map(({ id }) => id);
      expect(await found("ZED")).toEqual(["Zed", "Zed ", "zed", "\uFEFFZed"]);
      for (const search of ["%", "_", "😀", "\\", "\0", ".", "$", "a.b", "("])
        expect(await found(search)).toEqual(sorted.filter((name) => name.includes(search)));
    });

    it("refuses one that could not be stored whole, and gives it no other's roles", async () => {
      const directory = await create().open();
      for (const name of ["a".repeat(255), "a", "\uFFFD"]) await directory.assign(name, "admin");
      await directory.grant("admin", "read", "r".repeat(1024));
      for (const bad of ["a".repeat(256), "😀".repeat(64), "a\0", "\uD800", "", null, undefined, {}, true]) {
        expect(await codeOf(directory.assign(bad, "admin"))).toBe("CANSEC_BAD_NAME");
        expect(await codeOf(directory.assign("ann", bad))).toBe("CANSEC_BAD_NAME");
        expect(await codeOf(directory.grant("admin", bad, "posts"))).toBe("CANSEC_BAD_NAME");
        expect(await directory.rolesOf(bad)).toEqual([]);
      }
      await expect(directory.grant("admin", "read", "r".repeat(1025))).rejects.toThrow(
        "longer than 1024 bytes",
      );
    });
  });

  describe("syncRoutes", () => {
    const appWith = (...paths) => paths.reduce((app, path) => app.get(path, () => {}), express());

    it("records routes, marks those that are gone or back, and grants nothing", async () => {
      const directory = await create().open();
      const routes = async () =>
        (await allPages(directory.listRoutes, { limit: 1 })).map(({ path, gone }) => [path, gone]);
      await directory.grant("staff", "GET", "/old");
      const app = appWith("/old", "/Old", "/posts/:id", "/posts/:id");
      expect([await directory.syncRoutes(app), await directory.syncRoutes(app)]).toEqual([true, false]);
      await directory.syncRoutes(appWith("/posts/:id"));
      expect(await routes()).toEqual([
        ["/Old", true],
        ["/old", true],
        ["/posts/:id", false],
      ]);
      await directory.syncRoutes(appWith("/old"));
      for (const path of ["/Old", "/posts/:id"]) await directory.removeResource(path);
      expect(await routes()).toEqual([["/old", false]]);
      expect((await directory.listGrants()).items).toEqual([
        { role: "staff", action: "GET", resource: "/old" },
      ]);
    });

    it("leaves out, with a warning, a route that it could only guess at", async () => {
      const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
      const directory = await create().open();
      await directory.syncRoutes(appWith("/seen", /^\/a+$/, `/${"a".repeat(1024)}`));
      expect((await directory.listRoutes()).items).toEqual([{ method: "GET", path: "/seen", gone: false }]);
      expect(warning).toHaveBeenCalledWith(expect.stringContaining("left out"), "CansecWarning");
      await expect(directory.syncRoutes({})).rejects.toThrow("Express");
    });
  });

  describe("listings", () => {
    it("shows users, roles and grants, filtered and in pages", async () => {
      const directory = await create().open();
      await directory.assign("ann", ["editor", "admin"]);
      await directory.createAccount("bob", "a password");
      await directory.createAccount("cy", "a password", "editor");
      await directory.disableAccount("cy");
      await directory.include("admin", ["editor", "member"]);
      await directory.grant("guest", ["edit", "read"], ["pages", "posts"]);
      const users = [
        { id: "ann", roles: ["admin", "editor"], account: "none" },
        { id: "bob", roles: [], account: "enabled" },
        { id: "cy", roles: ["editor"], account: "disabled" },
      ];
      expect(await allPages(directory.listUsers, { limit: 1 })).toEqual(users);
      expect(await directory.listUsers({ limit: 3 })).toEqual({ items: users, next: undefined });
      expect(await allPages(directory.listUsers, { role: "editor" })).toEqual([users[0], users[2]]);
      expect(await allPages(directory.listUsers, { id: "bob" })).toEqual([users[1]]);
      expect(await allPages(directory.listRoles)).toEqual([
        { name: "admin", includes: ["editor", "member"], users: 1 },
        { name: "editor", includes: [], users: 2 },
        { name: "guest", includes: [], users: 0 },
        { name: "member", includes: [], users: 0 },
      ]);
      expect(await allPages(directory.listGrants, { limit: 1 })).toHaveLength(4);
      expect(
        await allPages(directory.listGrants, { role: "guest", resource: "posts", search: "rea" }),
      ).toEqual([{ role: "guest", resource: "posts", action: "read" }]);
      await expect(directory.listAudit({ after: "nonsense" })).rejects.toThrow(`"after" must be`);
      await expect(directory.listUsers({ limit: 1001 })).rejects.toThrow("from 1 to 1000");
    });
  });
}
