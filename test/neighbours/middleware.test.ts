import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import fastifyCors from "@fastify/cors";
import secureSession from "@fastify/secure-session";
import fastifyStatic from "@fastify/static";
import koaCors from "@koa/cors";
import compression from "compression";
import { RedisStore } from "connect-redis";
import cors from "cors";
import helmet from "helmet";
import koaStatic from "koa-static";
import { createClient } from "redis";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { fastifyFramework } from "../support/fastify.js";
import { tempFile } from "../support/rules.js";
import { memorySession, ok, reply, serve } from "../support/server.js";
import { REDIS_URL } from "../support/services.js";
import { cookieOf } from "../support/site.js";
import { advanceClock, basic, bearer, KEY, tokenOf, USERS, validateAmong } from "../support/users.js";
import { EXPRESS, FRAMEWORKS } from "./frameworks.js";

const open = (framework, options = {}, users = USERS) =>
  framework.init({ sessionKey: KEY, validate: validateAmong(users), ...options });

describe.each(FRAMEWORKS)("$name", (framework) => {
  /** Mounts the one of three forms that this framework takes. */
  function mount(app, { express, koa, fastify }) {
    if (framework.isFastify) app.native.register(...fastify);
    else if (framework.isKoa) app.native.use(koa);
    else app.use(express);
  }

  it.each(["before", "after"])(
    "exposes its header beside those of CORS middleware that runs %s it",
    async (order) => {
      const addCors = (app) =>
        mount(app, {
          express: cors({ exposedHeaders: "ETag" }),
          koa: koaCors({ exposeHeaders: "ETag" }),
          fastify: [fastifyCors, { exposedHeaders: "ETag", hook: "preHandler" }],
        });
      const server = await serve(framework, (app) => {
        if (order === "before") addCors(app);
        app.use(open(framework).validate);
        if (order === "after") addCors(app);
        app.get("/", ok);
      });
      await server
        .get("/")
        .set({ ...basic("ann"), Origin: "https://app.test" })
        .expect("Access-Control-Expose-Headers", "ETag,X-CS-Auth");
    },
  );

  it("leaves a static file its own lifetime, and sends no token where that is public", async () => {
    const root = dirname(tempFile("logo.txt", "a logo"));
    const server = await serve(framework, (app) => {
      app.use(open(framework).validate);
      mount(app, {
        express: framework.express?.static(root, { maxAge: 60_000 }),
        koa: koaStatic(root, { maxage: 60_000 }),
        fastify: [fastifyStatic, { root, maxAge: 60_000 }],
      });
      app.get("/me", ok);
    });
    const token = bearer(tokenOf(await server.get("/me").set(basic("ann"))));
    const file = await server.get("/logo.txt").set(token).expect(200, "a logo");
    expect([file.get("Cache-Control"), "x-cs-auth" in file.headers]).toEqual(
      framework.isKoa ? ["max-age=60, private", true] : ["public, max-age=60", false],
    );
  });

  it("keeps a static file behind a guard from shared caches, also in a 304", async () => {
    const [root, cansec] = [dirname(tempFile("pay.txt", "salaries")), open(framework)];
    const server = await serve(framework, (app) => {
      app.use(cansec.validate, cansec.restrictToRoles("admin"));
      mount(app, {
        express: framework.express?.static(root, { maxAge: 60_000 }),
        koa: koaStatic(root, { maxage: 60_000 }),
        fastify: [fastifyStatic, { root, maxAge: 60_000 }],
      });
    });
    const get = () => server.get("/pay.txt").set(basic("ann")).expect("Cache-Control", "max-age=60, private");
    const file = await get().expect(200, "salaries");
    if (!framework.isKoa) await get().set("If-None-Match", file.get("ETag")).expect(304);
  });
});

it.each(["before", "after"])("works with helmet and compression %s it", async (order) => {
  const cansec = open(EXPRESS);
  const steps = [helmet(), compression({ threshold: 0 })];
  steps.splice(order === "before" ? 2 : 0, 0, cansec.validate);
  const server = await serve(
    EXPRESS,
    (app) => app.use(steps, cansec.restrictToLoggedIn, reply(cansec.getUser)),
    { session: true },
  );
  const login = await server.get("/").set(basic("ann")).expect(USERS.ann);
  expect(login.headers).toMatchObject({
    "content-encoding": "gzip",
    "content-security-policy": expect.stringContaining("default-src"),
    "cache-control": "private",
    "x-cs-auth": expect.stringMatching(/^success/),
  });
  await server.get("/").set(cookieOf(login)).expect(USERS.ann);
  await server.get("/").expect(401, "unauthenticated");
});

it("logs in and out on @fastify/secure-session, and hands one user's data to no other", async () => {
  const cansec = open(fastifyFramework);
  const server = await serve(fastifyFramework, (app) => {
    app.native.register(secureSession, { key: randomBytes(32) });
    app.use(cansec.validate);
    app.get(
      "/",
      reply((req) => [cansec.getUser(req)?.name, req.session.get("otpPassed")]),
    );
    app.post(
      "/otp",
      reply((req) => req.session.set("otpPassed", true)),
    );
    app.post(
      "/logout",
      reply((req, res) => void cansec.clear(req, res)),
    );
  });
  const browser = server.browser();
  await browser.get("/").set(basic("bob"));
  const stolen = cookieOf(await browser.post("/otp"));
  await browser.get("/").expect(["bob", true]);
  await browser.post("/logout");
  await server.get("/").set(stolen).expect([null, true]);
  await browser.get("/").set(basic("ann")).expect(["ann", null]);
  await browser.get("/").expect(["ann", null]);
});

it.skipIf(!REDIS_URL)(
  "keeps two realms and the app's own data apart in one connect-redis session",
  async () => {
    const client = await createClient({ url: REDIS_URL }).connect();
    const store = new RedisStore({ client, prefix: `${randomBytes(6).toString("hex")}:` });
    onTestFinished(() => store.clear().then(() => client.close()));
    const [shop, staff] = ["shop", "staff"].map((realm) =>
      open(EXPRESS, { realm }, { root: { id: "1", name: realm } }),
    );
    const held = [];
    const build = (app) => {
      for (const [name, cansec] of Object.entries({ shop, staff }))
        app.get(
          `/${name}`,
          cansec.validate,
          cansec.restrictToLoggedIn,
          reply((req) => [cansec.getUser(req).name, req.session.cart]),
        );
      app.get("/slow", shop.validate, (_req, _res, next) => void held.push(next), ok);
      app.post(
        "/cart",
        shop.validate,
        reply((req) => void Object.assign(req.session, { cart: 3 })),
      );
    };
    const browser = (await serve(EXPRESS, build, { session: memorySession({ store }) })).browser();
    await browser.get("/shop").set(basic("root")).expect(200);
    await browser.get("/staff").expect(401);
    advanceClock(600);
    const slow = browser.get("/slow").then((response) => response);
    await vi.waitFor(() => expect(held).toHaveLength(1));
    await browser.post("/cart");
    held.pop()();
    await slow;
    await browser.get("/staff").set(basic("root")).expect(200);
    await browser.get("/shop").expect(["shop", 3]);
  },
);
