import { randomUUID } from "node:crypto";
import { describe, expect, it } from "vitest";
import { mountConsole } from "../admin/support.js";
import { memoryDirectory } from "../support/databases.js";
import { cachingProxy } from "../support/nginx.js";
import { before, ok, reply, serve } from "../support/server.js";
import { hasNginx } from "../support/services.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, captureWarnings, KEY, tokenOf, USERS, validateAmong } from "../support/users.js";
import { FRAMEWORKS } from "./frameworks.js";

const caching = (value) => before((_req, res) => res.setHeader("Cache-Control", value));

describe.skipIf(!hasNginx()).each(FRAMEWORKS)("$name behind nginx", (framework) => {
  async function start({ users = USERS, session, extra, tokenUser } = {}) {
    const cansec = framework.init({ sessionKey: KEY, validate: validateAmong(users), tokenUser });
    const who = reply((req) => cansec.getUser(req)?.id);
    const build = (app) => {
      app.use(cansec.validate);
      app.get("/me", who);
      app.get("/news", caching("public, s-maxage=600"), ok);
      app.get("/report", cansec.restrictToRoles("admin"), caching("public, s-maxage=600"), ok);
      app.get("/inbox", caching("max-age=600"), who);
    };
    return cachingProxy((await serve(framework, build, { session })).port, extra);
  }

  it.each(["password", "token", "cookie"])(
    "shares a public page, but not the login of the %s that fetched it",
    async (by) => {
      captureWarnings();
      const proxy = await start({ session: by === "cookie" });
      const login = await proxy.get("/me").set(basic("ann"));
      const proof = {
        password: () => basic("ann"),
        token: () => bearer(tokenOf(login)),
        cookie: () => cookieOf(login),
      };
      await proxy.get("/news").set(proof[by]()).expect(200);
      const next = await proxy.get("/news").expect(200);
      expect([next.get("X-CS-Auth"), next.get("Set-Cookie")]).toEqual([undefined, undefined]);
      await proxy.get("/news").expect("X-Cache", "HIT");
    },
  );

  it("keeps a guarded page out of the cache, though it says public", async () => {
    const proxy = await start();
    await proxy.get("/report").set(basic("ann")).expect(200);
    await proxy.get("/report").expect(401);
  });

  it.each(["", "proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;"])(
    "gives a forged address no more guesses at one username, with %j",
    async (extra) => {
      const proxy = await start({ extra });
      const guess = (at) =>
        proxy.get("/me").set(basic("ann", "wrong")).set("X-Forwarded-For", `203.0.113.${at}`);
      for (let at = 0; at < 10; at++) await guess(at).expect(401);
      await guess(10).expect(429);
      await proxy.get("/me").set(basic("bob")).expect(200);
    },
  );

  it.each(["/me", "/inbox"])("keeps %s out of a cache that stores every page by default", async (path) => {
    const proxy = await start({ extra: "proxy_cache_valid 200 10m;" });
    await proxy
      .get(path)
      .set(basic("ann"))
      .expect('"1"')
      .expect("X-CS-Auth", /^success/);
    const next = await proxy.get(path).expect("null");
    expect(next.get("X-CS-Auth")).toBeUndefined();
  });

  it.each([
    [
      "40 UUID roles and a session",
      Array.from({ length: 40 }, () => randomUUID()),
      framework.isFastify || "cookie",
    ],
    ["130 scoped roles", Array.from({ length: 130 }, (_, at) => `editor@orgs/${at}`), undefined],
  ])("answers a user with %s", async (_name, roles, session) => {
    captureWarnings();
    const proxy = await start({ users: { ann: { id: "1", roles } }, session });
    const login = await proxy.get("/me").set(basic("ann")).expect(200);
    await proxy
      .get("/me")
      .set(bearer(tokenOf(login)))
      .expect(200, '"1"');
    if (session) await proxy.get("/me").set(cookieOf(login)).expect(200, '"1"');
  });

  it("answers a user of any size, also at a long URL", async () => {
    captureWarnings();
    const users = {};
    const proxy = await start({ users, tokenUser: (user) => user });
    for (let length = 1000; length < 3200; length += 50) {
      users.ann = { id: "1", about: "x".repeat(length) };
      for (const path of ["/me", `/me?q=${"x".repeat(1500)}`])
        await proxy
          .get(path)
          .set(basic("ann"))
          .expect(200)
          .expect("X-CS-Auth", /^success/);
    }
  });

  it("keeps the console's answers out of the cache", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", "ann's password", ["admin"]);
    const build = (app) => mountConsole(framework, app, framework.init({ sessionKey: KEY, directory }));
    const proxy = await cachingProxy((await serve(framework, build)).port, "proxy_cache_valid 200 10m;");
    await proxy.get("/admin/api/users").set(basic("ann", "ann's password")).expect(200);
    await proxy.get("/admin/api/users").expect(401);
  });
});
