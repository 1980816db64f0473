import { readFileSync } from "node:fs";
import Ajv from "ajv";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { init } from "../../src/index.js";
import { slowRuns } from "../support/fuzzing.js";
import { fixture, rules, tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const fitsSchema = new Ajv({ strictTuples: false, strictRequired: false }).compile(
  JSON.parse(readFileSync("rules.schema.json", "utf8")),
);
const user = { id: "1", roles: ["staff"] };

it("decides as a plain reading of the rules does, in any order", async () => {
  const PATHS = {
    "*": /^/,
    "/a": /^\/a$/,
    "/a/*": /^\/a\//,
    "/a/:id": /^\/a\/\w+$/,
    "/a/b": /^\/a\/b$/,
    "/:x/b": /^\/\w+\/b$/,
  };
  const WHENS = {
    true: () => true,
    false: () => false,
    "item.missing.x": () => "throws",
    "user.id === '1'": (who) => (who ? who.id === "1" : "throws"),
  };
  const rule = fc.record(
    {
      effect: fc.constantFrom("allow", "allow", "deny"),
      who: fc.subarray(["*", "authenticated", "anonymous", "staff", "temp"], { minLength: 1, maxLength: 2 }),
      path: fc.constantFrom(...Object.keys(PATHS)),
      methods: fc.subarray(["get", "PUT"], { minLength: 1 }),
      loader: fc.constant("thing"),
      when: fc.constantFrom(...Object.keys(WHENS)),
    },
    { requiredKeys: ["effect", "who", "path"] },
  );
  const request = fc.record({
    method: fc.constantFrom("GET", "PUT", "POST"),
    path: fc.constantFrom("/", "/a", "/a/b", "/a/c", "/a/b/c", "/c/b"),
    user: fc.option(
      fc.record({ id: fc.constantFrom("1", "2"), roles: fc.subarray(["staff", "temp", "anonymous"]) }),
    ),
  });
  const applies = ({ effect, who, path, methods, when = "true" }, asked) => {
    const groups = asked.user
      ? ["authenticated", ...asked.user.roles.filter((role) => role !== "anonymous")]
      : ["anonymous"];
    const result = WHENS[when](asked.user);
    return (
      who.some((name) => name === "*" || groups.includes(name)) &&
      PATHS[path].test(asked.path) &&
      (methods?.some((method) => method.toUpperCase() === asked.method) ?? true) &&
      (effect === "deny" ? result !== false : result === true)
    );
  };
  const lists = fc
    .array(rule, { minLength: 1, maxLength: 8 })
    .chain((list) => fc.tuple(fc.constant(list), fc.shuffledSubarray(list, { minLength: list.length })));
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(lists, request, async (orders, asked) => {
      const effects = orders[0].filter((one) => applies(one, asked)).map(({ effect }) => effect);
      const status = effects.includes("allow") && !effects.includes("deny") ? 200 : asked.user ? 403 : 401;
      seen.add(status);
      for (const list of orders) {
        const routes = list.map(({ effect, who, ...rest }) => ({ [effect]: who, ...rest }));
        expect(fitsSchema({ routes })).toBe(true);
        expect((await rules(routes, { loader: { thing() {} } }).explain(asked)).status).toBe(status);
      }
    }),
    { numRuns: slowRuns(1500) },
  );
  expect(seen.size).toBe(3);
});

it("names the rule that decided, and why", async () => {
  const authorizer = init().authorizer(fixture("rules/news.yaml"), { loader: { post() {} } });
  const ask = async (request) => {
    const { status, reason, rule } = await authorizer.explain(request);
    return [status, reason, rule?.line];
  };
  const put = { method: "PUT", path: "/posts/1", user };
  expect(await ask({ path: "/news/1" })).toEqual([200, "rules-passed", 7]);
  expect(await ask({ path: "/docs/pay", user: { roles: ["manager"] } })).toEqual([200, "rules-passed", 8]);
  expect(await ask({ path: "/docs/pay", user: { roles: ["staff", "temp"] } })).toEqual([403, "denied", 9]);
  expect(await ask({ path: "/docs/pay" })).toEqual([401, "no-allow", undefined]);
  expect(await ask({ ...put, item: { author: "1" } })).toEqual([200, "rules-passed", 10]);
  expect(await ask({ ...put, item: { author: "2" } })).toEqual([403, "condition-false", 10]);
  expect(await ask(put)).toEqual([403, "condition-threw", 10]);
});

it.each([[[{ name: "temp" }]], [{ temp: 1 }], [Promise.resolve(["temp"])]])(
  "counts the unreadable roles %o against the caller",
  async (roles) => {
    const warnings = captureWarnings();
    const routes = [
      { allow: "authenticated", path: "/:page" },
      { deny: "temp", path: "/pay" },
      { deny: "*", path: "/plan", when: "hasRole('temp')" },
      { deny: "anonymous", path: "/news" },
      { allow: "temp", path: "/temps/list" },
    ];
    const authorizer = init().authorizer({ routes });
    const statusOf = async (path) => (await authorizer.explain({ path, user: { roles } })).status;
    expect(await Promise.all(["/pay", "/plan", "/temps/list", "/news"].map(statusOf))).toEqual([
      403, 403, 403, 200,
    ]);
    expect(warnings).toEqual([expect.stringContaining("not a role's name")]);
  },
);

it("counts a scope that cannot be filled in against the caller", async () => {
  const authorizer = rules([
    { allow: "authenticated", path: "*" },
    { deny: "banned@orgs/:org", path: "/orgs/:org" },
    { deny: "*", path: "/teams/:org", when: "hasRole('banned@orgs/:org')" },
  ]);
  const statusOf = async (path) =>
    (await authorizer.explain({ path, user: { roles: ["banned@orgs/1"] } })).status;
  for (const base of ["/orgs", "/teams"])
    expect(await Promise.all(["1", "2", "1%2Fx"].map((org) => statusOf(`${base}/${org}`)))).toEqual([
      403, 200, 403,
    ]);
});

it.each([
  [{ allow: "a", path: "/", method: "GET" }, 'Unknown key "method"'],
  [{ allow: "a", deny: "b", path: "/" }, 'either "allow" or "deny"'],
  [{ path: "/" }, 'either "allow" or "deny"'],
  [{ allow: "a" }, 'no "path"'],
  [{ allow: "a", path: "docs" }, 'starts with "/"'],
  [{ allow: "a", path: ["/a", "/b"] }, "a rule for each path"],
  [{ deny: [], path: "/" }, "empty list"],
  [{ deny: null, path: "/" }, "must be a string"],
  [{ deny: "a, b", path: "/" }, "several roles"],
  [{ deny: "a", methods: [], path: "/" }, "empty list"],
  [{ deny: "a", methods: "GET, PUT", path: "/" }, "not an HTTP verb"],
  [{ allow: "a", path: "/", when: null }, '"when" must be a condition'],
  [["GET", "/"], "at least a verb, a path and a condition"],
])("refuses %j at load, as the schema does", (rule, message) => {
  expect(() => rules([rule])).toThrow(message);
  expect(fitsSchema({ routes: [rule] })).toBe(false);
});

it("does not read a key whose value is undefined as left out", () => {
  for (const key of ["when", "methods"])
    expect(() => rules([{ allow: "a", path: "/", [key]: undefined }])).toThrow("<rules>:1");
});

it("fits the schema to the sample files", () => {
  for (const name of ["news.yaml", "staff.yaml"])
    expect(fitsSchema(parse(readFileSync(fixture(`rules/${name}`), "utf8")))).toBe(true);
  expect(fitsSchema({ rutes: [] })).toBe(false);
});

it("says how to write * in YAML", () => {
  const file = tempFile("a.yaml", "routes:\n  - { allow: *, path: /news }\n");
  expect(() => init().authorizer(file)).toThrow(/a\.yaml:2:\d+.*quotes/s);
});

it("warns of a deny-all row beside allow rules", () => {
  const warnings = captureWarnings();
  rules([{ allow: "*", path: "/" }, ["*", "*", "false"]]);
  expect(warnings).toEqual([expect.stringContaining("already denies by default")]);
});

describe("a file's own roles and permissions", () => {
  const base = { roles: { admin: ["editor"] }, permissions: { editor: { posts: ["edit"] } } };
  const routes = [{ allow: "member", path: "/", when: "can('edit', 'posts') && can('read', 'news')" }];

  it("add to those of init, for that file alone", async () => {
    const cansec = init(base);
    const authorizer = cansec.authorizer({
      routes,
      roles: { ...base.roles, editor: "member" },
      permissions: { member: { news: "read" } },
    });
    const admin = { roles: ["admin"] };
    expect((await authorizer.explain({ path: "/", user: admin })).allowed).toBe(true);
    expect(cansec.can(admin, "read", "news")).toBe(false);
  });

  it.each([
    [{ roles: { admin: ["auditor"] } }, 'is ["auditor"] here, but ["editor"] in init()'],
    [{ permissions: { editor: { posts: "read" } } }, 'is ["read"] here, but ["edit"] in init()'],
    [{ roles: { editor: ["admin"] } }, "cycle"],
  ])("may not contradict them: %j", (own, message) => {
    expect(() => init(base).authorizer({ routes, ...own })).toThrow(message);
  });
});
