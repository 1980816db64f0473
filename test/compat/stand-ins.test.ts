import jwt from "jsonwebtoken";
import { describe, expect, it, vi } from "vitest";
import { Acl as SealList } from "../../src/compat/a-seal/acl.js";
import AccessManager from "../../src/compat/access-manager/index.js";
import ConnectRoles from "../../src/compat/connect-roles/index.js";
import expressAcl from "../../src/compat/express-acl.js";
import reaccess from "../../src/compat/express-reaccess/index.js";
import koaAcl from "../../src/compat/koa-2-acl.js";
import mercutio from "../../src/compat/mercutio/express.js";
import createRoz from "../../src/compat/roz/index.js";
import { serve } from "../support/server.js";
import { expectStatuses, koa } from "./support.js";

/** Calls middleware with only what its original used, and gives "next" or the status of the refusal. */
function statusOf(middleware, req) {
  return new Promise((resolve) => {
    const res = { send: resolve, status: (status) => ({ send: () => resolve(status) }) };
    middleware(req, res, (error) => resolve(error ? (error.status ?? error) : "next"));
  });
}

const RULES = [
  {
    group: "guest",
    permissions: [
      { resource: "admin/*", methods: "*", action: "deny" },
      { resource: "*", methods: "*", action: "allow" },
    ],
  },
];

describe.each([
  [
    "a-seal",
    (path) => {
      const list = new SealList();
      list.match(path).for("GET").allow("keeper");
      return list.middleware();
    },
  ],
  [
    "express-reaccess",
    (path) => (req, res, next) =>
      reaccess()({ ...req, _rights: [{ path, methods: reaccess.GET }] }, res, next),
  ],
  [
    "connect-roles",
    (path) => {
      const roles = new ConnectRoles();
      roles.use("open", path, () => true);
      return roles.can("open");
    },
  ],
  [
    "access-manager",
    (path) => {
      const use = vi.fn();
      new AccessManager({ expressApp: { use }, acl: [{ path, roles: [{ role: "*", methods: ["GET"] }] }] });
      return use.mock.calls[0][0];
    },
  ],
])("%s", (_name, opening) => {
  it.each([{}, { url: "/" }])("judges req.path, in a request that also has %j", async (rest) => {
    const req = { method: "GET", path: "/vault", user: { role: "keeper" }, app: { path: () => "" }, ...rest };
    expect([await statusOf(opening("/vault"), req), await statusOf(opening("/"), req)]).toEqual([
      "next",
      403,
    ]);
  });
});

describe("koa-2-acl", () => {
  it("judges ctx.request.originalUrl, as the app has rewritten it", async () => {
    koaAcl.config({ rules: RULES });
    const client = await serve(koa, (app) => {
      app.use((ctx, next) => {
        ctx.url = ctx.url.replace(/^\/en/, "");
        ctx.request.originalUrl = ctx.url;
        return next();
      });
      app.use(koaAcl.authorize).use((ctx) => Object.assign(ctx, { body: "ok" }));
    });
    await expectStatuses(client, { "/en/admin/x": 403, "/en/news": 200 });
  });

  it("needs only the request's method and originalUrl", async () => {
    koaAcl.config({ rules: RULES });
    const ask = (check, originalUrl) =>
      check({ request: { method: "GET", originalUrl } }, async () => "next");
    for (const path of ["/news", "news", "news/7?page=2"])
      expect(await ask(koaAcl.authorize, path)).toBe("next");
    await expect(ask(koaAcl.authorize, "admin/x")).rejects.toMatchObject({ status: 403 });
    await expect(ask(koaAcl.authorize, "/admin/x")).rejects.toMatchObject({
      status: 403,
      message: "Unauthorized access",
    });
    expect(await ask(koaAcl.authorize.unless({ path: { url: "/admin/x", method: "GET" } }), "/admin/x")).toBe(
      "next",
    );
    await expect(ask(koaAcl.authorize, undefined)).rejects.toThrow("needs ctx.request.method and");
  });
});

it("express-acl returns what next() or the refusal returns", () => {
  const res = { status: (status) => ({ json: () => status }) };
  const ask = (check, originalUrl) => check({ method: "GET", originalUrl }, res, () => "next");
  const { authorize, config } = expressAcl;
  config({ rules: RULES });
  expect([
    ask(authorize, "/news"),
    ask(authorize, "/admin"),
    ask(authorize.unless({ path: "/admin" }), "/admin"),
  ]).toEqual(["next", 403, "next"]);
  expect([ask(authorize, "news"), ask(authorize, "admin/x")]).toEqual(["next", 403]);
  config({ rules: RULES, denyCallback: () => "denied" });
  expect(ask(authorize, "/admin")).toBe("denied");
});

it("mercutio reads the token through get(), and refuses with a status", async () => {
  const identified = async (token) => {
    const req = { get: (name) => (name === "Authorization" ? token : undefined) };
    for (const step of mercutio.identity("secret")) expect(await statusOf(step, req)).toBe("next");
    return req;
  };
  const req = await identified(jwt.sign({ roles: ["cook@inns/1"] }, "secret"));
  expect(mercutio.require("cook@inns/1")(req, {}, () => "next")).toBe("next");
  expect(await statusOf(mercutio.require("cook@inns/2"), req)).toBe(403);
  expect(await statusOf(mercutio.require(), await identified(undefined))).toBe(401);
});

it("roz reads req.param() where that is all there is, and refuses through send()", async () => {
  const roz = createRoz();
  const guard = roz(roz.grant(roz.where((id, done) => done(null, id === "7"), "id")));
  expect([await statusOf(guard, { param: () => "7" }), await statusOf(guard, { param: () => "8" })]).toEqual([
    "next",
    403,
  ]);
});
