import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { Permissions } from "../../src/roles/permissions.js";
import { captureWarnings } from "../support/users.js";

const passes = async (roles, routes, options = {}) =>
  (await init(options).authorizer({ routes }).explain({ path: "/", user: { roles } })).allowed;
const allowing = (role) => [{ allow: role, path: "/" }];
const denying = (role) => [...allowing("*"), { deny: role, path: "/" }];

it("does not move an included role into the scope of a holder elsewhere", async () => {
  const options = { roles: { owner: ["editor@orgs/1"] } };
  expect(await passes(["owner@orgs/2"], allowing("editor@orgs/2"), options)).toBe(false);
});

it("applies a deny for a scoped role that a wider one includes", async () => {
  const options = { roles: { temp: ["watched@orgs/1"] } };
  expect(await passes(["temp@orgs"], denying("watched@orgs/1"), options)).toBe(false);
  expect(await passes(["temp@orgs"], denying("watched@orgs/2"), options)).toBe(true);
});

it.each([
  ["admin@orgs", "admin@orgs/."],
  ["admin@orgs", "admin@orgs/../staff"],
  ["@orgs", "@orgs/1"],
])("does not let %s cover %s, which is no scoped role", async (held, wanted) => {
  expect(await passes([held], allowing(wanted))).toBe(false);
});

it.each([
  ["a set of objects", new Set([{ name: "temp" }])],
  ["a map whose marks are not booleans", new Map([["temp", "yes"]])],
  ["a function", () => ["temp"]],
])("applies a deny to a user whose roles are %s", async (_kind, roles) => {
  captureWarnings();
  expect(await passes(roles, denying("temp"))).toBe(false);
});

it.each([[7], [["read"]], [{}]])("does not let a grant of every action cover %j, which is none", (action) => {
  const { can } = init({ permissions: { editor: { posts: "*" } } });
  expect(can({ roles: ["editor"] }, "read", "posts")).toBe(true);
  expect(can({ roles: ["editor"] }, action, "posts")).toBe(false);
});

it("does not stretch a grant on a path to the same name with an extension", () => {
  const { can } = init({ permissions: { editor: { "/reports": "GET" } } });
  expect(can({ roles: ["editor"] }, "GET", "/reports")).toBe(true);
  expect(can({ roles: ["editor"] }, "GET", "/reports.csv")).toBe(false);
});

it.each([0, 1, 2])("takes back the grant of scope %i, and leaves the role's other scopes", (removed) => {
  const grants = [0, 1, 2].map((org) => ({
    role: `member@orgs/${org}`,
    resource: "news",
    actions: ["read"],
  }));
  const permissions = new Permissions(grants);
  permissions.remove(grants[removed]);
  const left = grants.filter(({ role }) => permissions.allowName([role], "read", "news"));
  expect(left).toEqual(grants.toSpliced(removed, 1));
});

it("needs a scoped role under each way that a router may divide the path", () => {
  const permissions = new Permissions([{ role: "member@:org", resource: "/:org-:page", actions: ["GET"] }]);
  const dialect = { router: "find-my-way", caseSensitive: true, strictSlash: true, emptyParams: false };
  const reaches = (...held) =>
    permissions.allowPath(held, "GET", { sent: "/a-b-c", paths: ["/a-b-c"], dialect });
  expect([reaches("member@a"), reaches("member@a-b"), reaches("member@a", "member@a-b")]).toEqual([
    false,
    false,
    true,
  ]);
});
