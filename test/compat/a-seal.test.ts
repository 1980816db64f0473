import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import shared, { Acl, ANY, "module.exports" as createAcl } from "../../src/compat/a-seal/index.js";
import { reply, serve } from "../support/server.js";
import { as, captureWarnings, expectStatuses, frameworks, login, outcome } from "./support.js";

const role = (name) => as({ user: { role: name } });

it("allows what a rule lists and nothing else, on the shared list", () => {
  shared
    .match(/^\/vault$/)
    .for(["GET", "POST"])
    .allow(["keeper"]);
  const rule = shared
    .match(/^\/vault/)
    .for(["GET", "POST"])
    .allow(["keeper"])
    .as("VAULT");
  expect(rule).toEqual({ resource: /^\/vault/, actions: ["GET", "POST"], roles: ["keeper"], scope: "VAULT" });
  expect(shared.isAllowed("keeper", "/vault", "POST")).toBe(true);
  expect(shared.isAllowed("keeper", "/vault", ANY)).toBe(true);
  expect(shared.isAllowed("cook", "/vault", "POST")).toBe(false);
  expect(shared.isAllowed("keeper", "/vault", "DELETE")).toBe(false);
  expect([shared.rules.length, createAcl().rules.length]).toEqual([2, 0]);
  shared.reset();
  expect(shared.isAllowed("keeper", "/vault", "POST")).toBe(false);
});

it("takes ANY for every action or every role, and a string for one exact resource", () => {
  const acl = new Acl();
  acl.match("/a.b").for([ANY]).allow(["cook"]);
  acl.match("/menu").for(["GET"]).allow(ANY);
  const allowed = (name, action) =>
    ["/a.b", "/aXb", "/a.b/c", "/menu"].filter((path) => acl.isAllowed(name, path, action));
  expect(allowed("cook", "PURGE")).toEqual(["/a.b"]);
  expect(allowed("other", "GET")).toEqual(["/menu"]);
});

it("compares a bare role or action whole", () => {
  const acl = new Acl();
  acl.match("/a").for("UNLOCK").allow("superuser");
  expect(["superuser", "user", ""].map((name) => acl.isAllowed(name, "/a", "UNLOCK"))).toEqual([
    true,
    false,
    false,
  ]);
  expect(acl.isAllowed("superuser", "/a", "LOCK")).toBe(false);
});

it.each([
  [/^\/pub/, ["/pub", "/pub/a"], 0],
  [/^\/pub/gy, ["/pub", "/pub/a"], 0],
  [/^\/pub.*/, ["/pub", "/pub/a", "/public"], 0],
  [/^\/pub\//, ["/pub/a"], 0],
  [/\/pub/, ["/pub", "/pub/a"], 1],
  [/^\/x|\/pub$/m, ["/pub"], 0],
])("matches %s by whole segments, from the start", (pattern, admitted, warningCount) => {
  const warnings = captureWarnings();
  const acl = new Acl();
  acl.match(pattern).for("GET").allow(ANY);
  const paths = ["/pub", "/pub/a", "/public", "/admin/pub", "/admin\n/pub"];
  expect(paths.filter((path) => acl.isAllowed("cook", path, "GET"))).toEqual(admitted);
  expect(warnings).toHaveLength(warningCount);
});

it("throws for a repeated rule and for bad arguments", () => {
  const acl = new Acl();
  acl.match("/a").for("GET", "PUT").allow("cook");
  expect(() => acl.match("/a").for(["PUT", "GET"]).allow("chef")).toThrow(
    "Rules have already been defined for this resource/action combination",
  );
  expect(() => acl.match(7)).toThrow(/a string or a RegExp/);
  expect(() => acl.match("/b").for("GET").allow(undefined)).toThrow(/roles of a rule must be/);
  expect(() => acl.isAllowed("cook", undefined, "GET")).toThrow(/resource of isAllowed/);
  expect(() => acl.fromJSON("[{}]")).toThrow(/needs a "resource"/);
});

it("keeps both kinds of rule through JSON", () => {
  const [acl, copy] = [new Acl(), new Acl()];
  acl.match(/^\//i).for("GET").allow("cook").as("ALL");
  acl.match("/a").for("GET").allow("chef");
  acl.match("/b").for("GET").thenAllow("chef");
  copy.fromJSON(acl.toJSON());
  expect(copy.rules).toEqual(acl.rules);
  expect(["/a", "/b"].map((path) => copy.isAllowed("cook", path, "GET"))).toEqual([true, false]);
});

describe.each(frameworks)("a-seal on $name", (framework) => {
  const start = (middleware, mount = "/") =>
    serve(framework, (app) =>
      app.use(
        mount,
        login,
        middleware,
        reply((req) => [req.scope]),
      ),
    );

  it("labels the request by the newest rule that admits, refusals or not", async () => {
    const acl = createAcl();
    acl.match("/vault").for("GET").allow("guard", "keeper").as("LOOK");
    acl.match("/vault").for("GET", "POST").allow("keeper").as("WORK");
    const client = await start(acl.middleware());
    for (let round = 0; round < 2; round++) {
      await client.get("/vault").set(role("keeper")).expect(200, ["WORK"]);
      await client
        .post("/vault?x=1")
        .set(role("guard"))
        .expect(403, `handled: User "guard" is not authorized to "POST" to the resource "/vault"`);
    }
    await client
      .get("/vault")
      .set(role(["cook", "guard"]))
      .expect(200, ["LOOK"]);
  });

  it("gives an anonymous caller the role guest, or the one that is named", async () => {
    const acl = new Acl();
    acl.match("/a").for("GET").allow("guest");
    acl.match("/b").for("GET").allow("passer-by");
    const client = await start(acl.middleware());
    await expectStatuses(client, { "/a": 200, "/b": 403, "HEAD /a": 403 });
    await expectStatuses(client, { "/a": 403 }, as({ user: {} }));
    await expectStatuses(await start(acl.middleware({ anon: "passer-by" })), { "/a": 403, "/b": 200 });
  });

  it("matches below the mount point, and holds a thenAllow rule against other spellings", async () => {
    const acl = new Acl();
    acl
      .match(/^\/docs/)
      .for(ANY)
      .thenAllow(ANY)
      .match("/docs/pay")
      .for("GET")
      .thenAllow("chief");
    acl.match("/docs/tax/").for("GET").thenAllow("chief");
    await expectStatuses(await start(acl.middleware(), "/v1"), {
      "/v1/docs/tax": 403,
      "/v1/docs/menu?x=1": 200,
      "/v1/docs/pay": 403,
      "HEAD /v1/docs/pay": 403,
      "/v1/docs/PAY/": 403,
      "/v1/docs/%70ay": 403,
      "/v1/docs/../till": 400,
    });
  });
});

it("answers as a-seal 0.2.0 does, and reads its JSON", async () => {
  const createOriginal = createRequire(import.meta.url)("a-seal");
  const rule = fc.tuple(
    fc.constantFrom("/a", "/b", "/a/b", /^\/a/, /^\/a\/.*/, /^\/[ab]$/, /.*/),
    fc.subarray(["GET", "PUT", "POST"], { minLength: 1 }),
    fc.subarray(["x", "y", "guest", "*"]),
  );
  const request = fc.record({
    method: fc.constantFrom("GET", "PUT", "POST"),
    url: fc.constantFrom("/a", "/b", "/a/b", "/a/c?q", "/c"),
    user: fc.constantFrom(undefined, { role: "x" }, { role: "y" }),
  });
  const property = fc.asyncProperty(
    fc.array(rule, { minLength: 1 }),
    fc.array(request, { minLength: 8 }),
    async (rules, requests) => {
      const [ours, theirs, restored] = [createAcl(), createOriginal(), createAcl()];
      for (const acl of [ours, theirs])
        for (const [path, actions, roles] of rules)
          acl
            .match(path)
            .for([...actions])
            .thenAllow(roles);
      restored.fromJSON(theirs.toJSON());
      for (const req of requests) {
        const [wanted, ...found] = await Promise.all(
          [theirs, ours, restored].map((acl) => outcome(acl.middleware(), req)),
        );
        expect(found).toEqual([wanted, wanted]);
      }
    },
  );
  await fc.assert(property);
});
