import { randomUUID } from "node:crypto";
import { expect, it } from "vitest";
import { before, ok, reply, serve } from "../support/server.js";
import { cookieOf } from "../support/site.js";
import {
  basic,
  bearer,
  captureWarnings,
  claimsOf,
  init,
  instance,
  KEY,
  tokenOf,
  USERS,
} from "../support/users.js";

const rawOf = (req, res) => res.raw ?? req.res ?? res;
const SECRETS = { totpSecret: "s", resetToken: "r", api_key: "k", local: { hash: "ab", salt: "cd" } };

export function responseHeaders(framework) {
  const setting = (headers) =>
    before((_req, res) => {
      for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
    });
  const start = (steps, { options, users, session } = {}) => {
    const cansec = instance(options, users);
    const build = (app) => {
      app.get("/login", cansec.validate, ok);
      app.get("/", ...steps(cansec.validate));
    };
    return serve(framework, build, { session, rolling: false });
  };
  const logIn = async (server) => bearer(tokenOf(await server.get("/login").set(basic("ann"))));

  it.each([
    { "Cache-Control": "public, s-maxage=600" },
    { "Cache-Control": "Public" },
    { "Cache-Control": "private, s-maxage=60" },
    { "Cache-Control": 'public, private="Set-Cookie, private"' },
    { "Cache-Control": "no-store", "CDN-Cache-Control": "max-age=60" },
    { "Cloudflare-CDN-Cache-Control": "max-age=60" },
    { "Surrogate-Control": "max-age=60" },
    { "X-Accel-Expires": "60" },
  ])("sends no token with %j, whenever that is set, and leaves it as it is", async (headers) => {
    const writeHead = (req, res, _next) => {
      res.hijack?.();
      if (framework.isKoa) req.respond = false;
      rawOf(req, res).writeHead(200, headers);
      rawOf(req, res).end();
    };
    const hook = before((req, res) => {
      const raw = rawOf(req, res);
      const { writeHead: send } = raw;
      raw.writeHead = (...args) => {
        for (const [name, value] of Object.entries(headers)) raw.setHeader(name, value);
        return send.apply(raw, args);
      };
    });
    for (const steps of [
      (validate) => [setting(headers), validate, ok],
      (validate) => [validate, setting(headers), ok],
      ...(framework.isWeb
        ? []
        : [
            (validate) => [validate, writeHead],
            (validate) => [hook, validate, ok],
            (validate) => [validate, hook, ok],
          ]),
    ]) {
      const server = await start(steps);
      const response = await server
        .get("/")
        .set(await logIn(server))
        .expect(200);
      expect(response.headers["x-cs-auth"]).toBeUndefined();
      for (const [name, value] of Object.entries(headers)) expect(response.get(name)).toBe(value);
    }
  });

  it.each([
    [{ "Cache-Control": "max-age=60" }, "max-age=60, private"],
    [{ "Cache-Control": "no-cache, must-revalidate" }, "no-cache, must-revalidate, private"],
    [{ "Cache-Control": "private, max-age=60" }, "private, max-age=60"],
    [{ "Cache-Control": "no-store, s-maxage=0", "Surrogate-Control": "no-store" }, "no-store, s-maxage=0"],
    [{ Expires: "Fri, 01 Jan 2100 00:00:00 GMT" }, "private"],
  ])("sends the token with %j, as %s", async (headers, cacheControl) => {
    const server = await start((validate) => [validate, setting(headers), ok]);
    await server
      .get("/")
      .set(basic("ann"))
      .expect("X-CS-Auth", /^success/)
      .expect("Cache-Control", cacheControl);
  });

  it.skipIf(framework.isWeb)(
    "warns that a password got no token, and keeps a new session's cookie out of shared caches",
    async () => {
      const warnings = captureWarnings();
      const steps = (validate) => [validate, setting({ "Cache-Control": "public" }), ok];
      const server = await start(steps, { session: true });
      const login = await server
        .get("/")
        .set(basic("ann"))
        .expect("Cache-Control", 'public, no-cache="Set-Cookie"');
      await server.get("/").set(cookieOf(login)).expect("Cache-Control", "public");
      expect(warnings).toEqual([expect.stringContaining("got no token")]);
    },
  );

  it.skipIf(framework.isWeb)(
    "shows a handler the token and no Cache-Control, and lists its header after the app's own",
    async () => {
      const seen = reply((req, res) =>
        ["X-CS-Auth", "Cache-Control"].map((name) => rawOf(req, res).getHeader(name)),
      );
      const server = await start((validate) => [
        validate,
        setting({ "Access-Control-Expose-Headers": "ETag" }),
        seen,
      ]);
      const response = await server
        .get("/")
        .set(basic("ann"))
        .expect("Access-Control-Expose-Headers", "ETag,X-CS-Auth");
      expect(response.body).toEqual([response.get("X-CS-Auth"), null]);
    },
  );

  it
    .skipIf(framework.isWeb)
    .each([
      [[["Set-Cookie", "a=1", "Set-Cookie", "b=2"]]],
      [["Fine", { "Set-Cookie": ["a=1", "b=2"] }]],
      [[undefined, { "Set-Cookie": ["a=1", "b=2"] }]],
    ])("loses nothing of writeHead(201, ...%j)", async (args) => {
    const handler = (req, res, _next) => {
      res.hijack?.();
      if (framework.isKoa) req.respond = false;
      rawOf(req, res).writeHead(201, ...args);
      rawOf(req, res).end();
    };
    const response = await (await start((validate) => [validate, handler]))
      .get("/")
      .set(basic("ann"))
      .expect(201);
    expect([response.get("Set-Cookie"), response.get("Cache-Control")]).toEqual([["a=1", "b=2"], "private"]);
  });

  it("gives no token for a cookie to a page on another origin, unless that is trusted", async () => {
    const options = { trustedOrigins: ["https://friend.test"] };
    const server = await start((validate) => [validate, ok], { options, session: true });
    const login = await server.get("/login").set(basic("ann"));
    const from = async (Origin, proof) =>
      (
        await server
          .get("/")
          .set({ ...proof, Origin, "Sec-Fetch-Site": "cross-site" })
          .expect(200)
      ).get("X-CS-Auth");
    expect(await from("https://other.test", cookieOf(login))).toBeUndefined();
    expect(await from("https://friend.test", cookieOf(login))).toMatch(/^success/);
    expect(await from("https://other.test", bearer(tokenOf(login)))).toMatch(/^success/);
  });

  it("shows only the id and the roles, and names, once, the secrets that tokenUser adds", async () => {
    const warnings = captureWarnings();
    const users = {
      ann: { ...USERS.ann, ...SECRETS, salary: 9, tokenCount: "3", passport: "X1", hasSecret: true },
    };
    const shown = async (options) => {
      const server = await start((validate) => [validate, ok], { options, users });
      await logIn(server);
      return JSON.parse(claimsOf((await logIn(server)).Authorization)["cs-user"]);
    };
    expect(await shown({})).toEqual({ id: "1", roles: ["admin"] });
    expect(await shown({ tokenUser: ({ name }) => ({ name }) })).toEqual({ name: "ann" });
    expect(await shown({ tokenUser: (user) => user })).toEqual(users.ann);
    expect(warnings).toEqual([
      expect.stringMatching(/"totpSecret", "resetToken", "api_key", "hash", "salt"\..*"tokenUser"/),
    ]);
  });

  it.skipIf(framework.isFastify).each([{}, { tokenUser: () => undefined }, { encryptHeader: true }])(
    "keeps out of a session's cookie what %j keeps out of the token",
    async (options) => {
      const users = { ann: { ...USERS.ann, diagnosis: "flu" } };
      const steps = (validate) => [validate, reply((req) => req.session["X-CS-Auth"].user.diagnosis)];
      const server = await start(steps, { options, users, session: "cookie" });
      const cookie = cookieOf(await server.get("/login").set(basic("ann")));
      expect(atob(/^session=([^;]+)/.exec(cookie.Cookie)[1])).not.toContain("flu");
      await server.get("/").set(cookie).expect('"flu"');
    },
  );

  it.skipIf(framework.isFastify)(
    "keeps an encrypted token's user out of the cookie also with no validate",
    async () => {
      const shared = { sessionKey: KEY, encryptHeader: true };
      const token = await logIn(await start((validate) => [validate, ok], { options: shared }));
      const cansec = init(shared);
      const build = (app) => app.get("/", cansec.validate, reply(cansec.getUser));
      const server = await serve(framework, build, { session: "cookie" });
      const cookie = cookieOf(await server.get("/").set(token));
      expect(atob(/^session=([^;]+)/.exec(cookie.Cookie)[1])).not.toContain("admin");
      await server
        .get("/")
        .set(cookie)
        .expect({ id: "1", roles: ["admin"] });
    },
  );

  it.each(framework.isFastify ? [undefined, true] : [undefined, true, "cookie"])(
    "keeps all headers within 4 kB for a user of any size (session: %s)",
    async (session) => {
      captureWarnings();
      const users = {};
      const steps = (validate) => [validate, setting({ "Content-Security-Policy": "x".repeat(600) }), ok];
      const server = await start(steps, { users, session });
      const withUser = [];
      for (let count = 0; count < 90; count += 3) {
        users.ann = { id: 1, roles: Array.from({ length: count }, () => randomUUID()) };
        const response = await server.get("/").set(basic("ann")).expect(200);
        expect(response.res.rawHeaders.join("  ").length + 21).toBeLessThanOrEqual(4096);
        withUser.push("cs-user" in claimsOf(tokenOf(response)));
        await server
          .get("/")
          .set(bearer(tokenOf(response)))
          .expect("X-CS-Auth", /^success/);
      }
      expect([withUser[3], withUser.at(-1)]).toEqual([true, false]);
    },
  );
}
