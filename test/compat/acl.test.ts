import { promisify } from "node:util";
import { beforeEach, describe, expect, it, vi } from "vitest";
import Acl from "../../src/compat/acl/index.js";
import { COMPAT_LIMITS } from "../../src/core/limits.js";
import { backends, sorted } from "./acl-backends.js";
import { captureWarnings } from "./support.js";

describe.each(backends)("acl on $name", ({ open }) => {
  let acl: Acl;
  beforeEach(async () => {
    acl = new Acl(await open());
  });

  it("makes roles and users by naming them, and needs every permission that is asked for", async () => {
    await acl.allow("visitor", "maps", "view");
    await acl.allow("ranger", "maps", ["view", "draw"]);
    await acl.allow("clerk", "maps", "print");
    await acl.addUserRoles("ann", "visitor");
    await acl.addUserRoles(7, ["ranger", "clerk"]);
    expect(await acl.isAllowed("ann", "maps", "view")).toBe(true);
    expect(await acl.isAllowed("ann", "maps", ["view", "draw"])).toBe(false);
    expect(await acl.isAllowed("7", "maps", ["draw", "print"])).toBe(true);
    expect(await acl.isAllowed("Ann", "maps", "view")).toBe(false);
    expect(await acl.isAllowed("ann", "Maps", "view")).toBe(false);
    expect(await acl.areAnyRolesAllowed(["visitor", "clerk"], "maps", ["view", "print"])).toBe(true);
    expect(await acl.areAnyRolesAllowed([], "maps", "view")).toBe(false);
  });

  it("inherits from parents that are named before they have permissions, and counts a role once", async () => {
    await acl.addRoleParents("chief", ["ranger", "clerk"]);
    await acl.addRoleParents("ranger", "visitor");
    await acl.addRoleParents("clerk", "visitor");
    await acl.allow("visitor", ["maps", "huts"], "view");
    await acl.allow("clerk", "huts", "book");
    await acl.addUserRoles("ann", "chief");
    expect(sorted(await acl.allowedPermissions("ann", ["maps", "huts", "safe"]))).toEqual({
      maps: ["view"],
      huts: ["book", "view"],
      safe: [],
    });
    expect((await acl.whatResources("chief", "view")).sort()).toEqual(["huts", "maps"]);
    expect(await acl.whatResources("chief", ["book", "burn"])).toEqual(["huts"]);
    expect(await acl.userRoles("ann")).toEqual(["chief"]);
    expect([await acl.hasRole("ann", "chief"), await acl.hasRole("ann", "clerk")]).toEqual([true, false]);
    await acl.removeRoleParents("chief", "clerk");
    expect(await acl.whatResources("chief")).toEqual({ maps: ["view"], huts: ["view"] });
    await acl.removeRoleParents("chief");
    expect(await acl.whatResources("chief")).toEqual({});
  });

  it("takes * for every permission, and several grants in one call", async () => {
    await acl.allow([
      {
        roles: ["a", "b"],
        allows: [
          { resources: "maps", permissions: "view" },
          { resources: ["huts"], permissions: ["book"] },
        ],
      },
      { roles: "chief", allows: [{ resources: ["maps", "huts"], permissions: "*" }] },
    ]);
    expect(await acl.whatResources("b")).toEqual({ maps: ["view"], huts: ["book"] });
    expect(await acl.areAnyRolesAllowed("chief", "huts", ["burn", "*"])).toBe(true);
    expect(await acl.areAnyRolesAllowed("a", "huts", "*")).toBe(false);
    expect(sorted(await acl.whatResources("chief", "burn"))).toEqual(["huts", "maps"]);
    expect(await acl.whatResources("a", "*")).toEqual([]);
  });

  it("removes permissions, resources and a user's roles", async () => {
    await acl.allow(["a", "b"], ["maps", "huts", "boats"], ["view", "book"]);
    await acl.removeAllow("a", "maps", "book");
    await acl.removeAllow("a", "huts");
    await acl.removeResource("boats");
    expect(await acl.whatResources("a")).toEqual({ maps: ["view"] });
    await acl.removeAllow("a", ["maps"], ["view"]);
    expect(await acl.whatResources("a")).toEqual({});
    await acl.addUserRoles("ann", ["a", "b"]);
    await acl.removeUserRoles("ann", "b");
    expect([await acl.roleUsers("a"), await acl.roleUsers("b")]).toEqual([["ann"], []]);
    expect(await acl.isAllowed("ann", "maps", "view")).toBe(false);
  });

  it("calls back from every method, with or without the optional list", async () => {
    const call = (method, ...args) => promisify(acl[method]).apply(acl, args);
    await call("allow", "a", ["maps", "huts", "boats"], "view");
    await call("allow", [{ roles: "b", allows: [{ resources: "maps", permissions: "draw" }] }]);
    await call("addRoleParents", "a", ["b", "c"]);
    await call("addUserRoles", "ann", ["a", "d"]);
    await call("removeUserRoles", "ann", "d");
    await call("removeRoleParents", "a", "c");
    await call("removeAllow", "a", "huts");
    await call("removeAllow", "a", "maps", "view");
    await call("removeResource", "boats");
    expect(await call("userRoles", "ann")).toEqual(["a"]);
    expect(await call("roleUsers", "a")).toEqual(["ann"]);
    expect(await call("hasRole", "ann", "a")).toBe(true);
    expect(await call("isAllowed", "ann", "maps", "draw")).toBe(true);
    expect(await call("areAnyRolesAllowed", "a", "maps", "view")).toBe(false);
    expect(await call("allowedPermissions", "ann", "maps")).toEqual({ maps: ["draw"] });
    expect(await call("whatResources", "a")).toEqual({ maps: ["draw"] });
    expect(await call("whatResources", "a", "draw")).toEqual(["maps"]);
    await call("removeRoleParents", "a");
    await call("removeRole", "a");
    expect(await call("userRoles", "ann")).toEqual([]);
  });

  it("sees changes that nobody waited for, in the order of the calls", async () => {
    acl.allow("a", "maps", ["view", "draw"]);
    acl.addUserRoles("ann", "a");
    acl.removeAllow("a", "maps", "draw");
    const answers = ["view", "draw"].map((permission) => acl.isAllowed("ann", "maps", permission));
    expect(await Promise.all(answers)).toEqual([true, false]);
  });

  it("admits nobody for an empty list of permissions", async () => {
    await acl.allow("a", "maps", "*");
    await acl.addUserRoles("ann", "a");
    expect(await acl.isAllowed("ann", "safe", [])).toBe(false);
    expect(await acl.areAnyRolesAllowed("a", "maps", [])).toBe(false);
  });

  it("gives nothing to the users and children of a removed role when its name is used again", async () => {
    await acl.allow("temp", "maps", "view");
    await acl.addUserRoles("ann", "temp");
    await acl.addRoleParents("intern", "temp");
    await acl.removeRole("temp");
    await acl.allow("temp", "safe", "open");
    expect(await acl.isAllowed("ann", "safe", "open")).toBe(false);
    expect(await acl.areAnyRolesAllowed("intern", "safe", "open")).toBe(false);
    expect(await acl.whatResources("temp")).toEqual({ safe: ["open"] });
  });

  it("fails to take one permission out of a *", async () => {
    await acl.allow("a", "maps", "*");
    await expect(acl.removeAllow("a", "maps", "burn")).rejects.toThrow(`"a" still has "*" on "maps"`);
    await acl.removeAllow("a", "maps", "*");
    expect(await acl.areAnyRolesAllowed("a", "maps", "burn")).toBe(false);
  });

  it("keeps a role with @ in its name apart from a resource with @ in its name", async () => {
    await acl.allow("chief@north", "/pay", "get");
    expect(await acl.areAnyRolesAllowed("north", "/pay@chief", "get")).toBe(false);
    expect(await acl.areAnyRolesAllowed("chief@north", "/pay", "get")).toBe(true);
  });

  it("answers when parents form a cycle", async () => {
    await acl.addRoleParents("a", "b");
    await acl.addRoleParents("b", "a").catch((error) => expect(error.message).toMatch(/cycle/));
    await acl.allow("b", "maps", "view");
    expect(await acl.areAnyRolesAllowed("a", "maps", "draw")).toBe(false);
    expect(await acl.whatResources("a")).toEqual({ maps: ["view"] });
  });
});

describe.each(backends.filter(({ name }) => !name.includes("original's memory")))(
  "names on $name",
  ({ open }) => {
    it("are never patterns, and may be those of Object's members", async () => {
      const acl = new Acl(await open());
      await acl.allow("constructor", ["/a.json", "a|b", "/blog/.*", "(", "__proto__"], "get");
      await acl.addUserRoles("__proto__", "constructor");
      for (const resource of ["/aXjson", "admin", "/blog/1", "toString"])
        expect(await acl.isAllowed("__proto__", resource, "get"), resource).toBe(false);
      expect(await acl.isAllowed("__proto__", "__proto__", "get")).toBe(true);
      expect(await acl.userRoles("constructor")).toEqual([]);
    });
  },
);

describe.each(backends.filter(({ name }) => name !== "a directory"))("acl.backend on $name", ({ open }) => {
  it("has unions, and a twin of each method that returns a promise", async () => {
    const acl = new Acl(await open());
    const { backend } = acl;
    const transaction = backend.begin();
    backend.add(transaction, "users", "ann", ["a"]);
    backend.add(transaction, "users", "bo", "b");
    await backend.endAsync(transaction);
    expect(await backend.getAsync("users", "ann")).toEqual(["a"]);
    expect(sorted(await backend.unionAsync("users", ["ann", "bo"]))).toEqual(["a", "b"]);
    expect(await promisify(backend.unions).call(backend, ["users", "roles"], ["bo"])).toEqual({
      users: ["b"],
      roles: [],
    });
    expect(await backend.unionsAsync(["users"], ["ann"])).toEqual({ users: ["a"] });
    await backend.cleanAsync();
    expect(await acl.userRoles("ann")).toEqual([]);
  });
});

describe("acl", () => {
  const failing = (change) => new Acl(Object.assign(new Acl.memoryBackend(), change));

  it.each([
    ["isAllowed", [undefined, "maps", "view"], "the user"],
    ["isAllowed", ["ann", ["maps"], "view"], "the resource"],
    ["isAllowed", ["ann", "maps"], "the permissions"],
    ["addUserRoles", ["ann", ["a", undefined]], "each of the roles"],
    ["addUserRoles", [{}, "a"], "the user"],
    ["allow", ["a", "maps"], "the permissions"],
    ["allow", [[{ roles: "a" }]], "each entry"],
    ["removeAllow", ["a", "maps", null], "the permissions"],
    ["removeRole", ["a", "b"], "the callback"],
    ["middleware", [-1], "the number of segments"],
    ["middleware", [0, {}], "the user"],
    ["middleware", [0, "ann", []], "the permissions"],
  ])("throws at once from %s(%j)", (method, args, subject) => {
    expect(() => failing()[method](...args)).toThrow(`Broke parameter contract: ${subject}`);
  });

  it("names what is wrong with a back end", () => {
    expect(() => new Acl({ begin() {} })).toThrow(`a method "end"`);
    expect(() => new Acl.redisBackend("redis://localhost")).toThrow("client itself");
    expect(() => new Acl.mongodbBackend({})).toThrow("takes a Db");
  });

  it("ends a chain of promises with done or nodeify", async () => {
    const count = () =>
      failing()
        .userRoles("ann")
        .then((roles) => roles.length);
    expect(await new Promise((resolve) => count().done(resolve))).toBe(0);
    expect(await promisify((done) => void count().nodeify(done))()).toBe(0);
  });

  it("gives no permissions for no user", async () => {
    expect(await failing().allowedPermissions(null, "maps")).toEqual({});
  });

  it("uses the buckets that are named, and the usual ones for the rest", async () => {
    const backend = new Acl.memoryBackend();
    const acl = new Acl(backend, null, { buckets: { users: "people" } });
    expect(acl.options.buckets).toMatchObject({ users: "people", roles: "roles" });
    await acl.addUserRoles(7, "a");
    const get = promisify(backend.get).bind(backend);
    expect([await get("people", 7), await get("roles", "a")]).toEqual([["a"], [7]]);
  });

  it("warns of a failed change that nobody waits for, and tells a callback", async () => {
    const warnings = captureWarnings();
    const acl = failing({ end: (_changes, done) => done(new Error("disk full")) });
    acl.allow("a", "maps", "view");
    const error = await new Promise((resolve) => acl.addUserRoles("ann", "a", resolve));
    expect(error.message).toBe("disk full");
    expect(warnings).toEqual(["A change to the acl failed: disk full"]);
  });

  it("gives up on a back end that never answers", async () => {
    vi.useFakeTimers();
    const refused = expect(failing({ get() {} }).isAllowed("ann", "maps", "view")).rejects.toThrow(
      "no answer",
    );
    await vi.advanceTimersByTimeAsync(COMPAT_LIMITS.storeWaitMs);
    await refused;
  });
});
