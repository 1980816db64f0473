import express5 from "express";
import express4 from "express4";
import fc from "fast-check";
import OlderRouter from "router2.2";
import { describe, expect, it } from "vitest";
import { isGuarded } from "../../src/inspection/coverage.js";
import { listRoutes } from "../../src/inspection/routes.js";
import { unguarded } from "../conformance/coverage.js";
import { slowRuns } from "../support/fuzzing.js";
import { expressFramework, ok, reply, serve } from "../support/server.js";
import { instance } from "../support/users.js";

const cansec = instance();
const guard = cansec.restrictToLoggedIn;
const rows = (paths, options) =>
  cansec.authorizer({ routes: paths.map((path) => ["*", path, true, "true"]) }, options);

describe.each([
  ["Express 4", express4, express4.Router],
  ["Express 5", express5, express5.Router],
  ["Express 5 with a router that keeps no mount paths", express5, OlderRouter],
])("%s", (name, express, Router) => {
  const listed = (...uses) =>
    unguarded(cansec, express().use(uses.reduce((router, use) => router.use(...use), Router())));
  const routerWith = (...paths) => paths.reduce((router, path) => router.get(path, ok), Router());

  it("gives whole paths through routers and sub-apps", async () => {
    const subApp = express().use("/v1.0", routerWith("/", "/keys"));
    const outer = express().use("/billing", subApp);
    const orgs = Router().use("/:org/teams", routerWith("/:team"));
    expect(await listed([["/orgs", "/o"], orgs], ["/apps", outer])).toEqual([
      "GET /orgs/:org/teams/:team",
      "GET /o/:org/teams/:team",
      "GET /apps/billing/v1.0",
      "GET /apps/billing/v1.0/keys",
    ]);
  });

  it("counts middleware only before a route and on its path", async () => {
    const found = await listed(
      ["/early", routerWith("/")],
      ["/early", guard],
      ["/admin", guard, routerWith("/users")],
      ["/administrators", routerWith("/")],
      ["/inner", Router().get("/before", ok).use(guard).get("/after", ok)],
      ["/inner", routerWith("/later")],
    );
    expect(found).toEqual(["GET /early", "GET /administrators", "GET /inner/before"]);
  });

  it("reads a rule's path below its mount point, or whole with fullPath", async () => {
    const api = () => routerWith("/a", "/b");
    expect(await listed(["/api", rows(["/a", "/api/b"]), api()])).toEqual([
      expect.stringMatching(/^GET \/api\/b .*no rule covers/),
    ]);
    expect(await listed(["/api", rows(["/a", "/api/b"], { fullPath: true }), api()])).toEqual([
      expect.stringMatching(/^GET \/api\/a /),
    ]);
  });

  it("says what is hidden, and does not guess that a rule covers it", async () => {
    const hidden = [expect.stringContaining("is not guessed")];
    expect(await listed([rows(["/a", "/:x/a"])], [/\/v\d/, routerWith("/a")])).toEqual(hidden);
    expect(await listed([rows(["/a"])], [routerWith(/a/)])).toEqual(hidden);
    expect(
      await listed([
        /\/v\d/,
        Router()
          .use(rows(["/a"]))
          .get("/a", ok),
      ]),
    ).toEqual([]);
  });

  it("reads app.route and app.all by method", async () => {
    const router = Router();
    router.route("/one").get(guard, ok).put(ok);
    router.route("/two").all(guard).get(ok).put(ok);
    router.all("/three", guard).get("/three", ok).all("/four", ok);
    router.get("/five", cansec.open, ok).get("/five", ok);
    expect(await listed([router])).toEqual(["PUT /one", "ALL /four", "GET /five"]);
    expect(await unguarded(cansec, express().all("/any", ok).all("/mine", guard, ok))).toEqual(["ALL /any"]);
  });

  it("does not let open speak for another router, or for a handler before it", async () => {
    const notAllowed = Router();
    notAllowed.route("/x").get(ok).all(cansec.open, ok);
    const found = await listed(
      ["/api", Router().use(cansec.open).get("/news", ok)],
      ["/api", routerWith("/admin")],
      [notAllowed],
    );
    expect(found).toEqual(["GET /api/admin", "GET /x"]);
  });

  it.each([
    ["an exact path before a router", (router) => router.all("/a", guard).use("/a", routerWith("/")), "/a//"],
    name === "Express 4"
      ? ["Express 5's wildcard", (router) => router.all("/a/*rest", guard).get("/a/b", ok), "/a/b"]
      : [
          "rules below a wildcard",
          (router) => router.use("/a/*rest", rows(["/c"])).get("/a/b/c", ok),
          "/a/b/c",
        ],
  ])("does not count %s, which a request gets past", async (_name, build, target) => {
    const server = await serve(expressFramework(name, express), (app) => app.use(build(Router())));
    expect((await server.raw(target)).status).toBe(200);
    expect(await listed([build(Router())])).toHaveLength(1);
  });

  it("knows which parameters a guard is given", async () => {
    const own = (options) => Router(options).get("/keys", cansec.restrictToSelf, ok);
    const merging = { mergeParams: true };
    const found = await listed(
      ["/a/:user", own(merging)],
      ["/b/:user", own()],
      ["/c/:user", Router().use(own(merging))],
      ["/d/:user", cansec.restrictToSelf, routerWith("/keys")],
    );
    expect(found).toEqual(
      ["b", "c"].map((base) =>
        expect.stringContaining(`/${base}/:user/keys  (restrictToSelf cannot see :user`),
      ),
    );
  });

  it("sees a guard that another spelling passes by", async () => {
    const strict = Router({ caseSensitive: true }).use("/api/admin", guard).use("/api", routerWith("/admin"));
    expect(await listed([strict])).toEqual([expect.stringMatching(/letter case|doubled slash/)]);
    const across = await listed(["/api/admin", guard], ["/api", routerWith("/admin")]);
    expect(across).toEqual(name === "Express 4" ? [expect.stringContaining("a doubled slash")] : []);
  });

  it("lets no anonymous request reach a route that it calls guarded", async () => {
    const wildcard = name === "Express 4" ? "/*" : "/{*rest}";
    const path = fc.constantFrom("/", "/a", "/b", "/a/b", "/:p", "/a/:q");
    const guards = fc.oneof(
      fc.constant(() => guard),
      fc.tuple(fc.oneof(path, fc.constant("/a/*")), fc.boolean()).map(
        ([text, fullPath]) =>
          () =>
            rows([text], { fullPath }),
      ),
      path.map((text) => () => cansec.unless({ path: text }, guard)),
    );
    const { layers } = fc.letrec((tie) => ({
      layers: fc.record({
        options: fc.record({ caseSensitive: fc.boolean(), strict: fc.boolean() }),
        stack: fc.array(tie("layer"), { minLength: 2, maxLength: 4 }),
      }),
      layer: fc.oneof(
        { maxDepth: 2 },
        fc.record({ route: fc.oneof(path, fc.constant(wildcard)) }),
        fc.record({ at: path, guard: guards, verb: fc.constantFrom("use", "use", "all") }),
        fc.record({ at: path, inner: tie("layers") }),
      ),
    }));
    const plain = ["/", "/a", "/b", "/c", "/a/a", "/a/b", "/b/a", "/a/a/b", "/a/b/a"];
    const targets = plain.flatMap((text) => [
      text,
      `${text}/`,
      text.replace(/\w$/, (last) => last.toUpperCase()),
      text.replace(/\/(?=\w$)/, "//"),
    ]);
    let current = express();
    const server = await serve(expressFramework(name, express), (app) =>
      app.use((...args) => current(...args)),
    );
    let guardedRoutes = 0;
    await fc.assert(
      fc.asyncProperty(layers, async (tree) => {
        let count = 0;
        const build = ({ options, stack }) =>
          stack.reduce((router, layer) => {
            if (layer.inner) return router.use(layer.at, build(layer.inner));
            if (layer.guard) return router[layer.verb](layer.at, layer.guard());
            const id = count++;
            return router.get(
              layer.route,
              reply(() => id),
            );
          }, Router(options));
        current = express().use(build(tree));
        const routes = await listRoutes(current);
        expect(routes).toHaveLength(count);
        if (!routes.some(isGuarded)) return;
        guardedRoutes += routes.filter(isGuarded).length;
        for (const [at, { status, text }] of (
          await Promise.all(targets.map((target) => server.raw(target)))
        ).entries())
          if (status === 200)
            expect([targets[at], isGuarded(routes[Number(text)])]).toEqual([targets[at], false]);
      }),
      { numRuns: slowRuns(120) },
    );
    expect(guardedRoutes).toBeGreaterThan(slowRuns(120) / 6);
  });
});

it("names what is not an app", () => {
  expect(() => cansec.assertGuarded({})).toThrow("Express, restify, Koa, Fastify, Hono or Nest app");
});
