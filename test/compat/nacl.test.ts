import { createRequire } from "node:module";
import { dirname } from "node:path";
import Router from "@koa/router";
import fc from "fast-check";
import mount from "koa-mount";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { fixture, tempFile } from "../support/rules.js";
import { before, ok, serve } from "../support/server.js";
import { as, captureWarnings, expectStatuses, fieldsOf, frameworks, koa, login, outcome } from "./support.js";

const allow = (resource, methods = "*", more = {}) => ({ resource, methods, action: "allow", ...more });
const deny = (resource, methods = "*") => ({ resource, methods, action: "deny" });
const guest = (...permissions) => ({ rules: [{ group: "guest", permissions }] });
const role = (name) => as({ decoded: { role: name } });

let warnings: string[];
beforeEach(() => {
  warnings = captureWarnings();
});

/** Each module keeps one configuration, so each test loads its own copy. */
async function load(name) {
  vi.resetModules();
  return (await import(`../../src/compat/${name}.ts`)).default;
}

function workIn(folder) {
  const previous = process.cwd();
  process.chdir(folder);
  onTestFinished(() => process.chdir(previous));
}

function koaLogin(ctx, next) {
  Object.assign(ctx.request, fieldsOf(ctx.req));
  return next();
}
const koaOk = (ctx) => {
  ctx.body = "ok";
};

const hosts = [
  ...frameworks.map((framework) => ({
    name: `express-acl on ${framework.name}`,
    module: "express-acl",
    unlisted: 403,
    start: (guard) => serve(framework, (app) => app.use(login, guard, ok)),
    startMounted: (guard) =>
      serve(framework, (app) => app.use("/v1", framework.express.Router().use(guard, ok))),
  })),
  {
    name: "koa-2-acl",
    module: "koa-2-acl",
    unlisted: 401,
    start: (guard) => serve(koa, (app) => app.use(koaLogin).use(guard).use(koaOk)),
    startMounted: (guard) => serve(koa, (app) => app.use(mount("/v1", guard)).use(koaOk)),
  },
];

describe.each(hosts)("$name", ({ module, unlisted, start, startMounted }) => {
  async function guarded(options, unless) {
    const acl = await load(module);
    acl.config(options);
    return start(unless ? acl.authorize.unless(unless) : acl.authorize);
  }

  it("reads nacl.json from the working directory, with an action on the group", async () => {
    workIn(fixture("compat"));
    const client = await guarded({ baseUrl: "/" });
    await expectStatuses(client, { "DELETE /anything/at/all": 200 }, role("owner"));
    await expectStatuses(
      client,
      {
        "/orders": 200,
        "POST /orders/4/lines": 200,
        "PUT /orders/4": 403,
        "HEAD /orders": 403,
        "/stock": unlisted,
      },
      role("clerk"),
    );
    await expectStatuses(
      client,
      { "POST /orders": 403, "/orders": 200, "/orders/4": unlisted },
      role("intern"),
    );
    expect(warnings).toEqual([]);
  });

  it("falls back on config.json", async () => {
    workIn(dirname(tempFile("config.json", JSON.stringify(guest(allow("a")).rules))));
    await expectStatuses(await guarded(), { "/a": 200, "/b": unlisted });
  });

  it("reads YAML from a named folder, and keeps options from call to call", async () => {
    workIn(fixture("compat"));
    const acl = await load(module);
    acl.config({ filename: "shop.yml", path: "config", yml: true, encoding: "utf8" });
    acl.config({ baseurl: "shop/v2" });
    acl.config({ defaultRole: "clerk" });
    await expectStatuses(await start(acl.authorize), {
      "/shop/v2/stock/9": 200,
      "/shop/v2/stock/9/price": unlisted,
      "/stock/9": unlisted,
    });
    expect(warnings).toEqual([]);
  });

  it("takes the role from the search path, the named object, the token, the session, then the default", async () => {
    const sources = {
      deep: { account: { Team: { name: "deep" } } },
      named: { member: { role: "named" } },
      token: { decoded: { role: "token" } },
      session: { session: { role: "session" } },
      visitor: {},
    };
    const names = Object.keys(sources);
    const client = await guarded({
      rules: names.map((group) => ({ group, permissions: [allow(group)] })),
      [module === "koa-2-acl" ? "searchPath" : "roleSearchPath"]: "account.Team.name",
      decodedObjectName: "member",
      defaultRole: "visitor",
    });
    for (const [index, name] of names.entries()) {
      const wanted = Object.fromEntries(names.map((other) => [`/${other}`, other === name ? 200 : unlisted]));
      await expectStatuses(client, wanted, as(Object.assign({}, ...Object.values(sources).slice(index))));
    }
  });

  it("names an unknown role in a 403, whatever the custom message", async () => {
    const client = await guarded({ ...guest(allow("*")), customMessage: "No" });
    await client.get("/a").set(role("constructor")).expect(403, {
      status: "Access denied",
      success: false,
      message: "REQUIRED: Policy for role constructor is not defined",
    });
  });

  it("gives a user with several roles what any of them allows", async () => {
    const rules = [
      { group: "reader", permissions: [deny("b"), allow("a")] },
      { group: "writer", permissions: [allow("b")] },
    ];
    const client = await guarded({ rules });
    await expectStatuses(
      client,
      { "/a": 200, "/b": 200, "/c": unlisted },
      role(["gone", "reader", "writer", "reader"]),
    );
    await expectStatuses(client, { "/a": 403 }, role([]));
  });

  it("applies the same rule whatever the query, the final slash or the mount point", async () => {
    const acl = await load(module);
    acl.config({ ...guest(deny("docs/pay"), allow("docs/:name")), baseUrl: "v1" });
    await expectStatuses(await startMounted(acl.authorize), {
      "/v1/docs/menu?next=/a/b": 200,
      "/v1/docs/menu/": 200,
      "/v1/docs/pay?x=1": 403,
      "/v1/docs/pay/": 403,
    });
  });

  it("refuses a denied sub-route under an allowed wildcard, and passes its siblings", async () => {
    const client = await guarded(guest(allow("docs/*", "*", { subRoutes: [deny("pay/*")] })));
    await expectStatuses(client, {
      "/docs": 200,
      "/docs/payroll": 200,
      "/docs/pay": 403,
      "/docs/pay/2": 403,
    });
    expect(warnings).toEqual([]);
  });

  it("checks the root like any other path", async () => {
    await expectStatuses(await guarded(guest(allow("a"))), { "/": unlisted, "DELETE /": unlisted });
    await expectStatuses(await guarded(guest(allow("/", ["GET"]))), { "/": 200, "DELETE /": 403 });
  });

  it("holds a deny against every spelling of its path", async () => {
    await expectStatuses(await guarded(guest(deny("admin/*"), allow("*"))), {
      "/ADMIN/x": 403,
      "http://localhost/admin/x": 403,
      "/%61dmin/x": 403,
      "//admin/x": 403,
      "/admin\\x#": 403,
      "/pub/../admin/x": 400,
      "/pub/%zz": 400,
      "/administrator": 200,
      "/pub/a%2Fb": 200,
    });
  });

  it("admits only in the letter case of the rule", async () => {
    await expectStatuses(await guarded(guest(allow("pub"))), {
      "/pub": 200,
      "/PUB": unlisted,
      "/%70ub": unlisted,
    });
  });

  it("denies HEAD with GET, methods in lower case, and a star in a list", async () => {
    const client = await guarded(guest(deny("a", ["get", "Put"]), deny("b", ["*"])));
    await expectStatuses(client, {
      "/a": 403,
      "HEAD /a": 403,
      "PUT /a": 403,
      "POST /a": 200,
      "POST /b": 403,
    });
  });

  it("reads on after a star in the middle", async () => {
    const client = await guarded(guest(allow("a/*/pub"), deny("b/*/key"), allow("b/*")));
    await expectStatuses(client, {
      "/a/1/pub": 200,
      "/a/1/secret": unlisted,
      "/a/1/2/pub": unlisted,
      "/a": unlisted,
      "/b/1/2/key/3": 403,
      "/b/1/name": 200,
    });
    expect(warnings).toHaveLength(2);
  });

  it("admits by a segment's text, and goes on refusing by its regular expression", async () => {
    const client = await guarded(
      guest(
        allow("f.json"),
        allow("x|y"),
        allow("pre*"),
        allow("v:go"),
        deny("n/(\\d+|all)"),
        deny("n/k.*/z"),
        allow("n/*"),
      ),
    );
    await expectStatuses(client, {
      "/f.json": 200,
      "/fXjson": unlisted,
      "/xyz": unlisted,
      "/pr": unlisted,
      "/v:go": 200,
      "/vXgo": unlisted,
      "/n/12": 403,
      "/n/ALL": 403,
      "/n/key/z": 403,
      "/n/key/y/z": 200,
      "/n/some": 200,
    });
    expect(warnings[0]).toContain(`"x|y" admits only that very text`);
  });

  it("exempts by the patterns of rules, a RegExp, a method on a path, or an extension", async () => {
    const path = ["/login", "/hooks/:id", "/assets/*", /^\/ping$/g, { url: "/feed", methods: ["GET"] }];
    await expectStatuses(await guarded(guest(), { path, ext: ".css" }), {
      "/login?to=/a": 200,
      "/login/": 200,
      "/login/x": unlisted,
      "/hooks/7": 200,
      "/hooks/7/edit": unlisted,
      "/assets/a/b": 200,
      "/assets/../admin": 400,
      "/ping": 200,
      "POST /ping": 200,
      "/feed": 200,
      "POST /feed": unlisted,
      "/site.css": 200,
      "/admin?.css": unlisted,
    });
  });

  it("lets a preflight through, and no other method", async () => {
    const client = await guarded(guest(), { method: "OPTIONS" });
    await expectStatuses(client, {
      "OPTIONS /a": 200,
      "/a": unlisted,
      "HEAD /a": unlisted,
      "POST /a": unlisted,
    });
  });

  it("waits for an async exemption, and fails with one that rejects", async () => {
    const client = await guarded(guest(), async ({ url }) =>
      url === "/down" ? Promise.reject() : url === "/open",
    );
    await expectStatuses(client, { "/open": 200, "/shut": unlisted, "/down": 500 });
  });
});

describe.each(frameworks)("express-acl's refusal on $name", (framework) => {
  const standard = { status: "Access denied", success: false, message: "Unauthorized access" };
  const denyCallback = (res) => res.status(404).json({ from: "callback" });

  it.each([
    ["the standard body", {}, undefined, 403, standard],
    ["the custom message", { customMessage: "No" }, undefined, 403, { ...standard, message: "No" }],
    ["the response object", { customMessage: "No" }, { why: "rules" }, 403, { why: "rules" }],
    ["the callback", { denyCallback }, { why: "rules" }, 404, { from: "callback" }],
    ["an error if the callback rejects", { denyCallback: () => Promise.reject() }, undefined, 500, {}],
  ])("is %s", async (_name, options, response, status, body) => {
    const acl = await load("express-acl");
    acl.config({ ...guest(), ...options }, response);
    const client = await serve(framework, (app) => app.use(acl.authorize, ok));
    const answer = await client.get("/a").expect(status);
    expect(answer.body).toEqual(body);
  });

  it("goes by the URL as sent, and unless() by the rewritten one on request", async () => {
    const acl = await load("express-acl");
    acl.config(guest(allow("fr/menu")));
    const dropLanguage = before((req) => Object.assign(req, { url: req.url.slice(3) }));
    const guard = acl.authorize.unless({ path: "/en/a" }).unless({ path: "/b", useOriginalUrl: false });
    const client = await serve(framework, (app) => app.use(dropLanguage, guard, ok));
    await expectStatuses(client, {
      "/fr/menu": 200,
      "/en/menu": 403,
      "/en/a": 200,
      "/fr/a": 403,
      "/fr/b": 200,
    });
  });

  it("under strict routing, takes a final slash as part of an exemption but not of a resource", async () => {
    const acl = await load("express-acl");
    acl.config(guest(allow("a")));
    const client = await serve(
      framework,
      (app) => app.use(acl.authorize.unless({ path: ["/b", "/c/"] }), ok),
      {
        parsers: false,
        settings: { "strict routing": true },
      },
    );
    await expectStatuses(client, { "/a": 200, "/a/": 200, "/b": 200, "/b/": 403, "/c": 403, "/c/": 200 });
  });
});

describe("koa-2-acl alone", () => {
  it("throws a refusal with the fields of the response object", async () => {
    const acl = await load("koa-2-acl");
    acl.config(guest(allow("a", ["GET"])));
    const errors = [];
    const client = await serve(koa, (app) =>
      app.on("error", (error) => errors.push(error)).use(acl.authorize),
    );
    await client.post("/a").expect(403, "Unauthorized access");
    acl.config(guest(), { status: "Closed", message: "Come back later", retry: 5 });
    await client.get("/a").expect(401, "Come back later");
    expect(errors).toMatchObject([
      { status: 403, success: false },
      { status: 401, retry: 5 },
    ]);
  });

  it("names roles that are objects by the configured field", async () => {
    const acl = await load("koa-2-acl");
    const rules = [{ group: "7", permissions: [allow("a")] }];
    const client = await serve(koa, (app) => app.use(koaLogin).use(acl.authorize).use(koaOk));
    acl.config({ rules });
    await expectStatuses(client, { "/a": 200 }, role([{ id: 6 }, { id: 7 }]));
    acl.config({ rules, multipleRolePropertyName: "code" });
    await expectStatuses(client, { "/a": 403 }, role([{ id: 7 }]));
    await expectStatuses(client, { "/a": 200 }, role([{ code: "7" }]));
  });

  it("refuses, and lives, behind login middleware that drops the promise of next()", async () => {
    const acl = await load("koa-2-acl");
    acl.config(guest(allow("a", ["GET"])));
    const router = new Router()
      .use((_ctx, next) => void next())
      .use(acl.authorize.unless({ path: "/login" }))
      .all("/a", koaOk);
    const client = await serve(koa, (app) => app.use(router.routes()));
    await expectStatuses(client, { "/a": 200, "POST /a": 403 });
  });
});

describe("loading rules", () => {
  it("returns each group's permissions, or a warning when there is no group", async () => {
    const { config } = await load("express-acl");
    expect(config(guest(allow("a")))).toEqual(new Map([["guest", [allow("a")]]]));
    expect(config({ rules: [] })).toContain(
      "WARNING: You have not set any policies, All traffic will be denied",
    );
  });

  it.each([
    [
      guest(allow("a/*", "*", { subRoutes: [{ resource: "b", methods: ["GET"], action: "alow" }] })),
      /subRoutes\[0\]: "action" must be "allow" or "deny", but is "alow"/,
    ],
    [guest({ resource: "a", methods: "*" }), /"action" must be/],
    [guest(allow("a", "GET")), /"methods" must be "\*" or a list/],
    [guest(allow(7)), /"resource" must be a string/],
    [guest(null), /Each entry must be an object/],
    [guest(allow("a/../b")), /No request has "\.\."/],
    [{ rules: [{ group: "a" }] }, /"permissions" must be a list/],
    [{ rules: [{ permissions: [] }] }, /"group" must be a string/],
    [{ rules: {} }, /"rules" of express-acl must be a list/],
    [{ filename: "absent.json" }, /absent.json: The rule file cannot be read/],
  ])("throws for %j, and keeps the rules that it had", async (options, message) => {
    const { config, authorize } = await load("express-acl");
    config(guest(allow("kept")));
    expect(() => config(options)).toThrow(message);
    expect(await outcome(authorize, { url: "/kept" })).toBe("next");
  });

  it("gives the file and line of a fault", async () => {
    const { config } = await load("express-acl");
    const filename = tempFile(
      "acl.yml",
      "- group: a\n  permissions:\n    - resource: b\n      methods: '*'\n",
    );
    expect(() => config({ filename })).toThrow(`${filename}:3:7: "action"`);
  });

  it.each([
    [guest(allow("a/*"), deny("a/b")), /\("a\/b"\) is never reached: .*\("a\/\*"\) comes first/],
    [guest(allow("a/:id", ["GET"]), allow("a/:key", ["PUT"])), /"a\/:key"\) is never reached/],
    [guest(allow("*", "*", { subRoutes: [deny("b")] })), /subRoutes\[0\] \("b"\) is never reached/],
    [guest(allow("a", "*", { subroutes: [] })), /Did you mean "subRoutes"/],
    [guest(deny("a", ["DELTE"])), /no request has the method "DELTE". Did you mean "DELETE"/],
    [{ rules: [...guest().rules, ...guest().rules] }, /"guest" replaces an earlier one/],
    [{ ...guest(), searchPath: "a" }, /no option "searchPath". The nearest is "roleSearchPath"/],
  ])("warns of %j", async (options, message) => {
    (await load("express-acl")).config(options);
    expect(warnings).toEqual([expect.stringMatching(message)]);
  });

  it("does not warn of entries that only overlap", async () => {
    (await load("express-acl")).config(
      guest(deny("a/b"), allow("a/:id"), allow("a"), allow("a/*"), allow("*")),
    );
    expect(warnings).toEqual([]);
  });

  it.each([[{ path: [""] }], [{ path: [{ url: "/a", metods: ["GET"] }] }], [{ ext: "" }], [undefined]])(
    "throws for unless(%j), which could exempt too much",
    async (options) => {
      const { authorize } = await load("express-acl");
      expect(() => authorize.unless(options)).toThrow(/unless\(\)/);
    },
  );
});

describe("beside express-acl 2.0.9", () => {
  const original = createRequire(import.meta.url)("express-acl");
  const joined = (segments, maxLength) =>
    fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength }).map((parts) => parts.join("/"));
  const entry = (more) =>
    fc.record({
      resource: fc.oneof(
        fc.constant("*"),
        fc.tuple(joined(["a", "b", ":id"], 2), fc.constantFrom("", "/", "/*")).map((parts) => parts.join("")),
      ),
      methods: fc.oneof(fc.constant("*"), fc.subarray(["GET", "POST", "PUT"])),
      action: fc.constantFrom("allow", "deny"),
      ...more,
    });
  const options = fc.record({
    baseUrl: fc.constantFrom("", "/", "a"),
    rules: fc
      .array(entry({ subRoutes: fc.array(entry(), { maxLength: 2 }) }), { maxLength: 4 })
      .map((list) => guest(...list).rules),
  });
  const requests = (segments, methods) =>
    fc.array(
      fc.record({
        method: fc.constantFrom(...methods),
        url: fc
          .tuple(joined(segments, 4), fc.constantFrom("", "/", "?q=/b"))
          .map((parts) => `/${parts.join("")}`),
        decoded: fc.constantFrom(undefined, undefined, { role: "guest" }, { role: "other" }),
      }),
      { minLength: 10 },
    );

  async function compare(requestLists, check) {
    const ours = await load("express-acl");
    const property = fc.asyncProperty(options, requestLists, async (given, list) => {
      expect(ours.config(given)).toEqual(original.config(given));
      for (const req of list)
        check(await outcome(ours.authorize, req), await outcome(original.authorize, req));
    });
    await fc.assert(property, { numRuns: 150 });
  }

  it("answers alike where no fault is in play", () =>
    compare(requests(["a", "b", "c"], ["GET", "POST", "PUT"]), (ours, theirs) =>
      expect(ours).toEqual(theirs),
    ));

  it("admits no odd spelling that the original refuses", () =>
    compare(requests(["a", "b", "A", "%62", ".."], ["GET", "HEAD"]), (ours, theirs) =>
      expect([ours, theirs]).not.toEqual(["next", expect.any(Object)]),
    ));
});
