import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { slowRuns } from "../support/fuzzing.js";
import { before, ok, reply, serve } from "../support/server.js";
import { instance } from "../support/users.js";
import { behind } from "./authorizer.js";

/** Patterns in each router's own syntax, with a path that reaches each. */
const COMMON = {
  "/api/admin": "/api/admin",
  "/api/users/:id": "/api/users/a.b",
  "/api/users/:id/keys": "/api/users/k/keys",
  "/api/span/:from-:to": "/api/span/a-b-c",
  "/api/docs/:name.:ext": "/api/docs/a.b.c",
};
const ROUTES = {
  express4: {
    ...COMMON,
    "/api/n/:id(\\d+)": "/api/n/12",
    "/api/files/*": "/api/files/a/b",
    "/api/opt/:id?": "/api/opt/1",
    "/api/f/:id.:format?": "/api/f/a.b.json",
    "/api/book(/*)?": "/api/book/a",
  },
  express5: {
    ...COMMON,
    "/api/files/*rest": "/api/files/a/b",
    "/api/opt{/:id}": "/api/opt/1",
    "/api/f/:id{.:format}": "/api/f/a.b.json",
  },
  restify: {
    ...COMMON,
    "/api/n/:id(\\d+)": "/api/n/12",
    "/api/files/*": "/api/files/a/b",
    "/api/opt/:id?": "/api/opt/1",
  },
};

ROUTES.fetch = ROUTES.express5;
ROUTES.hono = {
  "/api/admin": "/api/admin",
  "/api/users/:id": "/api/users/a.b",
  "/api/users/:id/keys": "/api/users/k/keys",
  "/api/opt/:id?": "/api/opt/1",
  "/api/caf\u00e9/:id": "/api/caf%C3%A9/1",
};
ROUTES.koa = ROUTES.express5;
ROUTES.fastify = ROUTES.restify;

const FORGIVING = { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true, caseSensitive: false };
const SETUPS = {
  express: [
    ["a mounted router", { mounted: true }],
    ["strict routing", { settings: { "case sensitive routing": true, "strict routing": true } }],
  ],
  restify: [
    ["a forgiving router", { settings: FORGIVING }],
    ["semicolons", { settings: { useSemicolonDelimiter: true } }],
  ],
  hono: [
    ["a sub-app", { mounted: true }],
    ["strict: false", { settings: { strict: false } }],
  ],
  fetch: [],
  koa: [
    ["a mounted router", { mounted: true }],
    ["strict routing", { settings: { router: { sensitive: true, strict: true } } }],
  ],
  fastify: [
    ["a forgiving router", { settings: { routerOptions: FORGIVING } }],
    ["semicolons", { settings: { routerOptions: { useSemicolonDelimiter: true } } }],
  ],
};

const INSERTS = [
  "/",
  "//",
  ";",
  ";x=1",
  "#",
  "#x",
  "?",
  "?a=/b",
  "\\",
  "%2F",
  "%5c",
  "%25",
  "%2E",
  "%2D",
  "%3B",
  "%20",
  "%C3%A9",
  "%",
  "%00",
  ".",
  "/.",
  "/..",
  "-",
  "@",
  "'",
  "\xa0",
  "1",
];
const splice = (text, at, length, insert) => text.slice(0, at) + insert + text.slice(at + length);
const position = (text, seed) => 1 + (seed % text.length);

const edit = fc.oneof(
  fc.tuple(fc.nat(), fc.constantFrom(...INSERTS)).map(
    ([seed, insert]) =>
      (path) =>
        splice(path, position(path, seed), 0, insert),
  ),
  fc.constantFrom(...INSERTS).map((insert) => (path) => path + insert),
  fc
    .nat()
    .map(
      (seed) => (path) =>
        splice(path, position(path, seed), 1, (path[position(path, seed)] ?? "").toUpperCase()),
    ),
  fc
    .nat()
    .map(
      (seed) => (path) =>
        splice(
          path,
          position(path, seed),
          1,
          `%${(path.charCodeAt(position(path, seed)) || 97).toString(16)}`,
        ),
    ),
  fc.nat().map((seed) => (path) => splice(path, position(path, seed), 1, "")),
  fc.tuple(fc.nat(), fc.constantFrom("//", "\\")).map(
    ([seed, slash]) =>
      (path) =>
        splice(path, Math.max(path.lastIndexOf("/", position(path, seed)), 4), 1, slash),
  ),
);

function targets(routes) {
  return fc
    .tuple(
      fc.constantFrom(...Object.values(routes)),
      fc.array(edit, { maxLength: 3 }),
      fc.constantFrom("", "", "", "", "http://localhost", "HTTPS://[::1]:80"),
    )
    .map(([path, edits, origin]) => origin + edits.reduce((text, apply) => apply(text), path));
}

export function spellings(framework) {
  const routes = ROUTES[framework.name];
  const patterns = Object.keys(routes);
  const numRuns = slowRuns(1200);
  // Koa's router gives a wildcard as one string.
  const asRouted = (value) => (framework.isKoa && Array.isArray(value) ? value.join("/") : value);
  const values = (params) => JSON.stringify(Object.values(params).map(asRouted).filter(Boolean).sort());
  const paramsOf = (req, context) => (framework.name === "fetch" ? context : req).params;
  const setups = [["the defaults", {}], ...SETUPS[framework.express ? "express" : framework.name]];

  function addRoutes(app, { mounted }, handlerFor) {
    const router = mounted ? framework.subRouter() : app;
    for (const pattern of patterns) router.get(mounted ? pattern.slice(4) : pattern, handlerFor(pattern));
    if (mounted) router.mountOn(app, "/api");
    app.get(framework.express || framework.isKoa ? /.*/ : "/*", handlerFor("other"));
  }

  describe.each(setups)("with %s", (_name, setup) => {
    it("judges whatever reaches a handler by that route's rule, with the handler's own values", async () => {
      const loader = Object.fromEntries(
        patterns.map((pattern) => [
          pattern,
          (req, context) => req.judged.push([pattern, values(paramsOf(req, context))]),
        ]),
      );
      const authorizer = instance().authorizer(
        { routes: patterns.map((pattern) => ["GET", pattern, pattern, "true"]) },
        { loader },
      );
      const server = await serve(
        framework,
        (app) => {
          app.use(
            before((req) => Object.assign(req, { judged: [] })),
            authorizer,
          );
          addRoutes(app, setup, (pattern) =>
            reply((req) => ({ reached: [pattern, values(req.params)], judged: req.judged })),
          );
        },
        setup,
      );
      let delivered = 0;
      await fc.assert(
        fc.asyncProperty(targets(routes), async (target) => {
          const { status, text } = await server.raw(target);
          expect([200, 400, 404]).toContain(status);
          const { reached, judged } = status === 200 ? JSON.parse(/\{.*\}/s.exec(text)[0]) : {};
          if (!reached || reached[0] === "other") return;
          delivered++;
          // Express 4 gives `(/*)?` two values where we give one.
          if (reached[0].includes("(/*)")) expect(judged.map(([pattern]) => pattern)).toContain(reached[0]);
          else expect(judged).toContainEqual(reached);
        }),
        { numRuns },
      );
      expect(delivered).toBeGreaterThan(numRuns / 5);
    });

    it("opens no route but a rule's own", async () => {
      const authorizer = instance().authorizer({
        routes: [...patterns.map((pattern) => ["GET", pattern, "true"]), ["*", "*", "false"]],
      });
      const build = (app) => {
        app.use(authorizer);
        addRoutes(app, setup, (pattern) => reply(() => pattern));
      };
      const server = await serve(framework, build, setup);
      for (const path of Object.values(routes).filter((path) => !/a.b.c$/.test(path)))
        await server.get(path).expect(200);
      await fc.assert(
        fc.asyncProperty(targets(routes), async (target) => {
          expect((await server.raw(target)).text).not.toContain('"other"');
        }),
        { numRuns },
      );
    });
  });

  it.each([
    "/a/../admin",
    "/./admin",
    "/a/%2e%2E/admin",
    "/a/..%2Fadmin",
    "/a/..\\admin",
    "/a/..",
    "/%",
    "/%zz",
    "/%C3",
    "/%C0%AF",
    "/a%00",
  ])("answers 400 to %s", async (target) => {
    // A Request's URL has its dot segments resolved, unless the server refuses them, so the router and the rules see the same.
    const isResolved = framework.isWeb && /\/(?:\.\.?|%2e%2E)(?:[/\\]|$)/.test(target);
    const authorizer = instance().authorizer({ routes: [] });
    // restify's router would answer 404 to a bad escape before `use` handlers ran.
    const server = await serve(framework, (app) =>
      framework.restify ? app.pre(authorizer) : app.use(authorizer, ok),
    );
    expect((await server.raw(target)).status).toBeOneOf(isResolved ? [200, 400] : [400]);
  });

  it.each([
    ["a%2Fb", "a/b"],
    ["100%25", "100%"],
    ["%252F", "%2F"],
    ["caf%C3%A9%20x", "café x"],
    ["a@b.c+d,e=f:g~", "a@b.c+d,e=f:g~"],
    ["...", "..."],
    [".well-known", ".well-known"],
  ])("passes the ordinary parameter %s, decoded once", async (spelt, value) => {
    const routes = [
      ["GET", "/files/:name", `req.params.name === ${JSON.stringify(value)}`],
      ["GET", "/files/:name/:more", "false"],
      ["*", "*", "false"],
    ];
    const server = await behind(framework, instance().authorizer({ routes }));
    expect((await server.raw(`/files/${spelt}?next=/../%zz`)).status).toBe(200);
  });

  it.each([
    ["/a/:id", ["/a/1"], ["/a", "/a/1/2"]],
    ["/a/:id?", ["/a", "/a/1"], ["/ab", "/a/1/2"]],
    ["/a/:id(\\d+)", ["/a/12"], ["/a/x", "/a/1x"]],
    ["/a.:format?", ["/a", "/a.json"], ["/ab", "/a/json"]],
    ["/a/*", ["/a/", "/a/1/2"], ["/a", "/ab"]],
    ["/a(/*)?", ["/a", "/a/1/2"], ["/ab"]],
    ["/a/*rest", ["/a/1", "/a/1/2"], ["/a", "/a/"]],
    ["/a{/:id}", ["/a", "/a/1"], ["/ab", "/a/1/2"]],
    ["/{*all}", ["/", "/a/b"], []],
    ["/a/*/z", ["/a/1/z", "/a/1/2/z"], ["/a/z", "/a/1/zz"]],
  ])("reads %s alike on every framework", async (pattern, covered, others) => {
    const server = await behind(framework, instance().authorizer({ routes: [["GET", pattern, "false"]] }));
    for (const path of covered) await server.get(path).expect(403);
    for (const path of others) await server.get(path).expect(200);
  });
}
