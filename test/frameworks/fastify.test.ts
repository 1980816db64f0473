import { setTimeout as sleep } from "node:timers/promises";
import Fastify from "fastify";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/fastify.js";
import { unguarded } from "../conformance/coverage.js";

const cansec = init({ userFrom: ({ headers }) => headers["x-user"] && { id: headers["x-user"] } });
const guard = cansec.restrictToLoggedIn;
const ok = async () => "ok";
const statusOf = async (app, url, headers) => (await app.inject({ url, headers })).statusCode;

it("runs no handler after a refusal or a loader's answer, however slow onSend is", async () => {
  const handler = vi.fn(ok);
  const app = Fastify().addHook("onSend", () => sleep(5));
  const loader = {
    gone: async (_request, reply) => void reply.code(410).send(),
    lost: (_request, reply) => reply.callNotFound(),
  };
  app.addHook(
    "preHandler",
    cansec.authorizer(
      { routes: ["gone", "lost"].map((name) => ["GET", `/${name}`, name, "true"]) },
      { loader },
    ),
  );
  app.get("/:name", { preHandler: guard }, handler);
  expect(await statusOf(app, "/a")).toBe(401);
  expect(await statusOf(app, "/gone", { "x-user": "1" })).toBe(410);
  expect(await statusOf(app, "/lost", { "x-user": "1" })).toBe(404);
  await sleep(20);
  expect(handler).not.toHaveBeenCalled();
});

it("reads whole paths in a plugin with a prefix, and the path that rewriteUrl gives", async () => {
  const app = Fastify({
    rewriteUrl: ({ url }) => url.replace(/^\/en\//, "/"),
    routerOptions: { caseSensitive: false },
  });
  const rules = cansec.authorizer({
    routes: [
      { allow: "*", path: "/api" },
      { allow: "*", path: "/api/news" },
    ],
  });
  app.register(async (api) => ["/", "/news", "/pay"].map((path) => api.get(path, { onRequest: rules }, ok)), {
    prefix: "/api",
  });
  for (const url of ["/api", "/api/", "/api/NEWS", "/en/api/news"])
    expect([url, await statusOf(app, url)]).toEqual([url, 200]);
  expect(await statusOf(app, "/en/api/pay")).toBe(401);
});

it("compares a parameter that a schema made a number", async () => {
  const schema = { params: { type: "object", properties: { user: { type: "integer" } } } };
  const app = Fastify().get("/:user", { schema, preHandler: cansec.restrictToSelf }, ok);
  expect([
    await statusOf(app, "/7", { "x-user": "7" }),
    await statusOf(app, "/8", { "x-user": "7" }),
  ]).toEqual([200, 403]);
});

it.each(["raw", "server", "routeOptions"])("keeps req.%s from a condition", async (key) => {
  const app = Fastify().get(
    "/",
    { preHandler: cansec.authorizer({ routes: [["GET", "/", `req.${key}`]] }) },
    ok,
  );
  expect(await statusOf(app, "/")).toBe(403);
});

describe("assertGuarded", () => {
  function build() {
    const app = Fastify();
    app.register(
      async (admin) => {
        admin.get("/users", ok).addHook("onRequest", guard);
        admin.register(async (inner) => inner.put("/keys", ok));
      },
      { prefix: "/admin" },
    );
    app.register(async (shop) => shop.get("/cart/:id", ok).get("/late", { onResponse: guard }, ok), {
      prefix: "/shop",
    });
    return app;
  }

  it("follows hooks into plugins, and not out of them", async () => {
    expect(await unguarded(cansec, build())).toEqual(["GET /shop/cart/:id", "GET /shop/late"]);
  });

  it("keeps the app from listening", async () => {
    const app = build();
    cansec.assertGuarded(app);
    await expect(app.listen({ port: 0, host: "127.0.0.1" })).rejects.toThrow("2 routes are unguarded");
    expect(app.server.listening).toBe(false);
  });

  it("checks an app that is ready, or is becoming so", async () => {
    const ready = await build().ready();
    expect(() => cansec.assertGuarded(ready)).toThrow("2 routes are unguarded");
    const starting = build().addHook("onReady", async () => cansec.assertGuarded(starting));
    await expect(starting.ready()).rejects.toThrow("2 routes are unguarded");
  });
});
