import { once } from "node:events";
import Router from "@koa/router";
import fc from "fast-check";
import Koa from "koa";
import mount from "koa-mount";
import supertest from "supertest";
import { describe, expect, it, onTestFinished } from "vitest";
import { init } from "../../src/koa.js";
import { unguarded } from "../conformance/coverage.js";
import { captureWarnings } from "../support/users.js";

const cansec = init({ userFrom: (ctx) => ctx.get("X-User") && { id: ctx.get("X-User") } });
const guard = cansec.restrictToLoggedIn;
const ok = (ctx) => Object.assign(ctx, { body: "ok" });
const appOf = (...middleware) => middleware.reduce((app, step) => app.use(step), new Koa());
const routes = (...paths) => paths.reduce((router, path) => router.get(path, ok), new Router()).routes();

async function start(...middleware) {
  const server = Object.assign(appOf(...middleware), { silent: true }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  return supertest(server);
}

describe("a loader that is Koa middleware", () => {
  const site = (thing) =>
    start(
      cansec.authorizer({ routes: [["GET", "/:id", "thing", "item !== 'secret'"]] }, { loader: { thing } }),
      ok,
    );

  it("gives its item and calls next", async () => {
    const server = await site(async (ctx, next) => {
      ctx.cansecurity.item = await ctx.params.id;
      await next();
    });
    await server.get("/plain").expect(200);
    await server.get("/secret").expect(403);
  });

  it.each([
    ["sets only a status", async (ctx, _next) => void Object.assign(ctx, { status: 404 }), 404],
    ["throws", (ctx) => ctx.throw(410), 410],
    ["redirects", (ctx) => ctx.redirect("/"), 302],
    ["stops without a word", async (_ctx, _next) => {}, 500],
  ])("ends the request when it %s", async (_name, thing, status) => {
    await (await site(thing)).get("/plain").expect(status);
  });
});

it("waits for the middleware after it, and passes its errors up", async () => {
  const slow = async (ctx) =>
    new Promise(setImmediate).then(() => (ctx.path === "/" ? ok(ctx) : ctx.throw(418)));
  const server = await start(cansec.validate, guard, slow);
  await server.get("/").set("X-User", "1").expect(200, "ok");
  await server.get("/tea").set("X-User", "1").expect(418);
});

it("shows a condition ctx.state, and none of Koa's machinery", async () => {
  const statusOf = async (condition) => {
    const rules = cansec.authorizer({ routes: [["GET", "/", condition]] });
    const keep = (ctx, next) => next(Object.assign(ctx.state, { plan: "pro", request: ctx.request }));
    return (await (await start(keep, rules, ok)).get("/").set("X-User", "1")).status;
  };
  expect(await statusOf("req.state.plan === 'pro' && req.state.user === user")).toBe(200);
  for (const key of ["request", "response", "req", "cookies", "state.request"])
    expect(await statusOf(`req.${key}`)).toBe(403);
});

it("shows a condition nothing of the response through the context's toJSON", async () => {
  const rules = cansec.authorizer({ routes: [["GET", "/", "!JSON.stringify(req).includes('hush')"]] });
  await (await start((ctx, next) => next(ctx.set("X-Secret", "hush")), rules, ok)).get("/").expect(200);
});

it("sends a refusal where the answer was left to the handler", async () => {
  await (await start((ctx, next) => next(Object.assign(ctx, { respond: false })), guard, ok))
    .get("/")
    .expect(401);
});

it("reads rules below a mount, or whole with fullPath", async () => {
  const warnings = captureWarnings();
  const allow = (path, fullPath) => cansec.authorizer({ routes: [{ allow: "*", path }] }, { fullPath });
  const server = await start(
    mount("/one", appOf(allow("/a"), routes("/a", "/b"))),
    mount("/two", appOf(allow("/two/a", true), routes("/a", "/b"))),
    mount("/files/", appOf(allow("/a"), ok)),
    mount("/outer", appOf(mount("/inner", appOf(allow("/inner/a", true), ok)))),
  );
  for (const base of ["/one", "/two", "/files"]) {
    for (const path of ["/a", "/a/", "/a?x=/b"]) await server.get(base + path).expect(200);
    await server.get(`${base}/b`).expect(401);
  }
  await server.get("/outer/inner/a").expect(401);
  expect(warnings).toEqual([expect.stringContaining("Koa hides the whole path")]);
});

describe("a guard in router.use()", () => {
  const ann = { "X-User": "ann" };

  it.each([
    ["a prefix", () => new Router({ prefix: "/admin" }).use(guard).get("/users", ok)],
    ["a later prefix", () => new Router({ prefix: "/old" }).use(guard).get("/users", ok).prefix("/admin")],
    ["a path", () => new Router().use("/admin", guard).get("/admin/users", ok)],
    ["a path with a final slash", () => new Router().use("/admin/", guard).get("/admin/users", ok)],
    ["a list of paths", () => new Router().use(["/staff", "/admin"], guard).get("/admin/users", ok)],
    [
      "an outer router's path",
      () => new Router().use("/admin", new Router().use(guard).get("/users", ok).routes()),
    ],
    [
      "validate beside it",
      () => new Router({ prefix: "/admin" }).use(cansec.validate, guard).get("/users", ok),
    ],
  ])("covers every spelling under %s, from the first request on", async (_name, build) => {
    const server = await start(build().routes(), routes("/administrators", "/other"));
    for (const path of ["/ADMIN/users", "/Admin/Users/", "/admin/users"]) {
      await server.get(path).expect(401);
      await server.get(path).set(ann).expect(200);
    }
    for (const path of ["/administrators", "/other"]) await server.get(path).expect(200);
    expect(() => cansec.assertGuarded(appOf(build().routes()))).not.toThrow();
  });

  const refuseAll = (ctx) => ctx.throw(403);
  const prefixed = (...steps) =>
    new Router({ prefix: "/admin" })
      .use(...steps)
      .get("/users", ok)
      .routes();

  it.each([
    ["the app's own check beside a guard", () => [prefixed(refuseAll, guard)], 403],
    ["a guard in a wrapper", () => [cansec.validate, prefixed((ctx, next) => guard(ctx, next))], 401],
    ["a guard in koa-mount", () => [cansec.validate, mount("/admin", guard), routes("/admin/users")], 401],
  ])("refuses a letter case that would skip %s", async (_name, build, status) => {
    const server = await start(...build(), routes("/files/:name"));
    await server.get("/ADMIN/users").set(ann).expect(400);
    await server.get("/admin/users").expect(status);
    await server.get("/files/README").expect(200);
  });

  it("fails a request to an exclusive router, which would skip it", async () => {
    const router = new Router({ exclusive: true })
      .use("/admin", guard)
      .get("/admin/users", ok)
      .get("/news", ok);
    const server = await start(cansec.validate, router.routes());
    await server.get("/admin/users").expect(500);
    await server.get("/news").expect(200);
  });

  it("runs for every path that a route below it takes, with the router's own parameters", () => {
    const piece = fc.constantFrom(
      "/",
      "/",
      "a",
      "A",
      "%61",
      "%",
      "%2f",
      "%00",
      "%C3%A9",
      "é",
      ".",
      "..",
      ";",
      "\\",
      "-",
      "x",
    );
    const prefixes = fc.constantFrom(
      "/a",
      "/a/:org",
      "/:org",
      "/a.x",
      "/:org-:team",
      "/a{/:org}",
      "/A/x",
      "/%61",
      "/é",
    );
    let taken = 0;
    fc.assert(
      fc.property(
        prefixes,
        fc.array(piece, { maxLength: 5 }),
        fc.array(piece, { maxLength: 4 }),
        (prefix, head, tail) => {
          const path = `/${head.join("")}/${tail.join("")}`;
          const [own, route] = new Router({ prefix }).use(guard).get("/:id", ok).stack;
          if (!route.match(path)) return;
          taken++;
          expect(own.match(path)).toBe(true);
          const { id: _id, ...params } = route.params(path, route.captures(path));
          if (!prefix.includes("{")) expect(own.params(path)).toEqual(params);
        },
      ),
      { seed: 1, numRuns: 4000 },
    );
    expect(taken).toBeGreaterThan(200);
  });

  it("leaves the router's other paths and its earlier routes open", async () => {
    const router = new Router()
      .get("/admin/login", ok)
      .use("/admin", guard)
      .get("/administrators", ok)
      .get("/admin", ok);
    const server = await start(router.routes());
    for (const path of ["/admin/login", "/administrators"]) await server.get(path).expect(200);
    await server.get("/admin").expect(401);
  });

  it("sees the prefix's parameters, and what router.param() has loaded once for them", async () => {
    const loaded = [];
    const load = (user, ctx, next) => {
      ctx.state.isLoaded = loaded.push(user) > 0;
      return next();
    };
    const isLoaded = cansec.restrictTo((_user, ctx) => ctx.state.isLoaded);
    const show = (ctx) => Object.assign(ctx, { body: ctx.params });
    const router = new Router({ prefix: "/users/:user" })
      .param("user", load)
      .use(cansec.restrictToSelf, isLoaded);
    const server = await start(router.get("/notes/:id", show).routes());
    await server.get("/USERS/%61nn/notes/7").set(ann).expect(200, { user: "ann", id: "7" });
    await server.get("/users/bob/notes/7").set(ann).expect(403);
    await server.get("/users/%zz/notes/7").set(ann).expect(403);
    expect(loaded).toEqual(["ann", "bob", "%zz"]);
  });
});

describe("assertGuarded", () => {
  const listed = (...middleware) => unguarded(cansec, appOf(...middleware));

  it("sees into nested routers, mounts and composed middleware", async () => {
    const nested = new Router({ prefix: "/api" })
      .use("/orgs/:org", routes("/teams"))
      .all("/any", ok)
      .routes();
    const found = await listed(
      nested,
      mount("/shop", appOf(routes("/cart"), mount("/admin", appOf(guard, routes("/users"))))),
      mount(appOf(routes("/composed"))),
    );
    expect(found).toEqual(["GET /api/orgs/:org/teams", "ALL /api/any", "GET /shop/cart", "GET /composed"]);
  });

  it("counts a router's middleware for its own later routes", async () => {
    const router = new Router()
      .get("/before", ok)
      .use("/admin", guard)
      .get("/admin/users", ok)
      .get("/other", ok);
    const whole = new Router({ prefix: "/:org" }).use(guard).get("/a", ok);
    expect(await listed(router.routes(), whole.routes(), routes("/admin/later"))).toEqual([
      "GET /before",
      "GET /other",
      "GET /admin/later",
    ]);
  });

  it.each([
    [
      "an exclusive router",
      () => new Router({ exclusive: true }).use(guard).get("/admin/users", ok).routes(),
      "/admin/users",
    ],
    [
      "a mount with a final slash",
      () =>
        mount([
          mount("/admin/users/", guard),
          new Router({ sensitive: true }).get("/admin/users", ok).routes(),
        ]),
      "/admin/users",
    ],
    [
      "a mount with a parameter",
      () => mount([mount("/:area", guard), routes("/admin/users")]),
      "/admin/users",
    ],
    [
      "a nested router with open",
      () => new Router().use(new Router().use(cansec.open).routes()).get("/admin/users", ok).routes(),
      "/admin/users",
    ],
    ["a mount", () => mount([mount("/admin", guard), routes("/admin/users")]), "/ADMIN/users"],
  ])("reports the guard of %s that a request can pass by", async (_name, build, target) => {
    await (await start(build())).get(target).expect(200);
    expect(await listed(build())).toEqual([expect.stringMatching(/^GET \/admin\/users/)]);
  });

  it("says so when it cannot see into a mount", async () => {
    const foreign = (ctx) => {
      ctx.mountPath = "/";
    };
    expect(await listed(foreign)).toEqual([expect.stringContaining("hidden by the framework")]);
    expect(await listed(guard, foreign)).toEqual([]);
  });
});
