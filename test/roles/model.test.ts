import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";

const hasRole = async (held, wanted, options = {}) => {
  const rules = init(options).authorizer({ routes: [{ allow: [wanted], path: "/" }] });
  return (await rules.explain({ path: "/", user: { roles: held } })).allowed;
};

describe("the hierarchy", () => {
  const roles = {
    admin: ["editor", "auditor"],
    editor: "member",
    auditor: ["member"],
    constructor: ["admin"],
  };

  it.each([
    ["admin", "member", true],
    ["constructor", "member", true],
    ["member", "editor", false],
    ["editor", "auditor", false],
    ["toString", "member", false],
    ["admin@orgs/1", "member@orgs/1/teams/2", true],
    ["admin@orgs/1", "member@orgs/2", false],
    ["admin@orgs/1", "member", false],
  ])("holding %s, has %s: %s", async (held, wanted, expected) => {
    expect(await hasRole([held], wanted, { roles })).toBe(expected);
  });

  it("gives an included scoped role no wider than the including one is held", async () => {
    const options = { roles: { owner: ["editor@orgs/1"] } };
    expect(await hasRole(["owner"], "editor@orgs/1", options)).toBe(true);
    expect(await hasRole(["owner@orgs/2"], "editor@orgs/1", options)).toBe(false);
    expect(await hasRole(["owner@orgs/1/a"], "editor@orgs/1", options)).toBe(false);
    expect(await hasRole(["owner@orgs/1/a"], "editor@orgs/1/a", options)).toBe(true);
  });

  it.each([
    [{ a: ["a"] }, "a includes a"],
    [{ x: ["a"], a: ["b"], b: ["c"], c: ["a"] }, "a includes b includes c includes a"],
    [{ a: ["a@x"] }, "a includes a@x includes a"],
  ])("names the cycle in %j at start-up", (cyclic, chain) => {
    expect(() => init({ roles: cyclic })).toThrow(chain);
  });

  it("follows a long chain, and a role reached in very many ways", async () => {
    const layers = Array.from({ length: 10_000 }, (_, n) =>
      ["a", "b"].map((side) => [side + n, [`a${n + 1}`, `b${n + 1}`]]),
    );
    expect(await hasRole(["a0"], "b10000", { roles: Object.fromEntries(layers.flat()) })).toBe(true);
  });
});

it.each([
  ["admin@orgs/1", "admin@orgs/1", true],
  ["admin@orgs/1", "admin@/orgs/1/teams/2/", true],
  ["admin@orgs/1", "admin@orgs/12", false],
  ["admin@orgs/1", "admin@orgs", false],
  ["admin@orgs/1", "admin@/", false],
  ["admin@/", "admin@orgs/1", true],
  ["admin@/", "admin", false],
  ["admin", "admin@orgs/1", false],
  ["admin@", "admin@orgs/1", false],
  ["admin@orgs/..", "admin@orgs/../x", false],
  ["ops@example.test", "ops@example.test", true],
  ["ops@example.test", "ops", false],
  ["ops@example", "ops@example.test", false],
])("a held %s covers %s: %s", async (held, wanted, expected) => {
  expect(await hasRole([held], wanted)).toBe(expected);
});

describe("can", () => {
  const { can } = init({
    roles: { admin: "editor" },
    permissions: {
      editor: { posts: ["read", "edit"], "/posts/:id": ["GET"], drafts: "*" },
      printer: { posts: "print" },
      auditor: { "*": "read" },
    },
  });

  it.each([
    [["admin"], "edit", "posts", true],
    [["editor", "printer"], "print", "posts", true],
    [["editor"], "print", "posts", false],
    [["editor"], "Edit", "posts", false],
    [["editor"], "*", "posts", false],
    [["editor"], "edit", "*", false],
    [["editor"], "burn", "drafts", true],
    [["editor"], undefined, "drafts", false],
    [["editor"], "get", "/posts/7?x=1", true],
    [["editor"], "GET", "/posts/7/", true],
    [["editor"], "PUT", "/posts/7", false],
    [["editor"], "GET", "/posts/..", false],
    [["editor"], "GET", "/posts/%", false],
    [["editor@orgs/1"], "read", "posts", false],
    [["auditor"], "read", "anything", true],
    [["auditor"], "read", "/any/path", true],
    [["auditor"], "edit", "posts", false],
    [["editor"], "constructor", "__proto__", false],
  ])("says that %j may %s %s: %s", (roles, action, resource, expected) => {
    expect(can({ roles }, action, resource)).toBe(expected);
  });

  it("says no to nobody", () => {
    expect([can(undefined, "read", "posts"), can(null, "read", "posts"), can({}, "read", "posts")]).toEqual([
      false,
      false,
      false,
    ]);
  });
});

it.each([
  [(c) => c.anyOf(), "list is empty"],
  [(c) => c.allOf([]), "list is empty"],
  [(c) => c.anyOf(c.restrictToRoles), "Call a guard that takes arguments"],
  [(c) => c.anyOf(c.validate, c.restrictToSelf), "validate lets anonymous callers through"],
  [(c) => c.anyOf(c.ifParam("a", "b").setUnauthenticatedCode({})), "lets anonymous callers through"],
  [(c) => c.restrictTo(c.restrictToSelf), "not a guard"],
  [(c) => c.restrictTo(), "must be a function"],
  [(c) => c.restrictToPermission("edit"), "the resource given"],
  [(c) => c.restrictToPermission(undefined, undefined), "the action given"],
  [(c) => c.unless({}, c.restrictToSelf), "would exempt every request"],
  [(c) => c.unless({ path: [] }, c.restrictToSelf), "one or more"],
  [(c) => c.unless({ path: "/a", methods: "GET" }, c.restrictToSelf), 'Did you mean "method"?'],
  [(c) => c.unless({ path: "login" }, c.restrictToSelf), 'starts with "/"'],
  [(c) => c.unless({ method: "GTE" }, c.restrictToSelf), "not an HTTP verb"],
  [() => init({ roles: { admin: [{}] } }), 'role under "admin"'],
  [() => init({ permissions: { editor: ["read"] } }), "must be a map"],
  [() => init({ permissions: { editor: { "/a/(": "GET" } } }), "never closed"],
  [() => init({ permissions: { "editor@orgs/:org": { posts: "read" } } }), "needs :org in the path"],
])("refuses %s at start-up", (build, message) => {
  expect(() => build(init())).toThrow(message);
});
