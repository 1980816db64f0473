import jwt from "jsonwebtoken";
import { expect, it, vi } from "vitest";
import { getAuthMethod, getUser } from "../../src/index.js";
import { before, ok, reply, serve } from "../support/server.js";
import {
  advanceClock,
  basic,
  bearer,
  captureWarnings,
  claimsOf,
  init,
  instance,
  KEY,
  now,
  tokenOf,
  USERS,
} from "../support/users.js";

export function authentication(framework) {
  const whoAmI = (cansec, first = before(() => {})) =>
    serve(framework, (app) => {
      app.use(first, cansec.validate);
      app.get(
        "/",
        reply((req) => ({ user: cansec.getUser(req), method: cansec.getAuthMethod(req) })),
      );
      app.get(
        "/places",
        reply((req) => [req["X-CS-Auth"], (req.state ?? req).user, getUser(req), getAuthMethod(req)]),
      );
      app.get(
        "/cached",
        reply((_req, res) => void res.setHeader("Cache-Control", "no-store")),
      );
    });

  it("lets a request with no credentials go on as anonymous", async () => {
    const response = await (await whoAmI(instance())).get("/").expect(200, {});
    expect(response.headers["x-cs-auth"]).toBeUndefined();
    expect(response.headers["cache-control"]).toBeUndefined();
  });

  it("logs in with Basic, and answers with four fields and a token", async () => {
    advanceClock(0);
    const response = await (await whoAmI(instance())).get("/").set(basic("ann"));
    expect(response.body).toEqual({ user: USERS.ann, method: "credentials" });
    const token = tokenOf(response);
    expect(response.headers["x-cs-auth"]).toBe(`success ${token} ann ${now() + 900}`);
    expect(claimsOf(token)).toEqual({
      sub: "ann",
      exp: now() + 900,
      iat: now(),
      "cs-user": '{"id":"1","roles":["admin"]}',
      "cs-login": { id: expect.any(String), began: expect.any(Number), at: now(), user: expect.any(String) },
    });
  });

  it("puts the user in each of its places", async () => {
    const server = await whoAmI(instance());
    await server.get("/places").set(basic("bob")).expect([USERS.bob, USERS.bob, USERS.bob, "credentials"]);
  });

  it("leaves a req.user that something else set", async () => {
    const server = await whoAmI(
      instance(),
      before((req) => Object.assign(req.state ?? req, { user: "theirs" })),
    );
    await server.get("/places").set(basic("bob")).expect([USERS.bob, "theirs", USERS.bob, "credentials"]);
  });

  it.each([{ sessionExpiry: 2 }, { expiry: 2 }])("rolls a token's window with %o", async (options) => {
    const server = await whoAmI(instance(options));
    const first = tokenOf(await server.get("/").set(basic("ann")));
    advanceClock(100);
    const renewed = await server.get("/").set(bearer(first)).expect({ user: USERS.ann, method: "token" });
    expect(claimsOf(tokenOf(renewed)).exp).toBe(now() + 120);
    advanceClock(100);
    await server.get("/").set(bearer(first)).expect(401, "invalidtoken");
    await server
      .get("/")
      .set(bearer(tokenOf(renewed)))
      .expect(200);
  });

  it("asks validate again for a token, so a change counts at once", async () => {
    const users = { ann: USERS.ann };
    const server = await whoAmI(instance({}, users));
    const token = tokenOf(await server.get("/").set(basic("ann")));
    users.ann = { ...USERS.ann, roles: [] };
    await server.get("/").set(bearer(token)).expect({ user: users.ann, method: "token" });
    delete users.ann;
    await server
      .get("/")
      .set(bearer(token))
      .expect(401, "invalidtoken")
      .expect("X-CS-Auth", "error invalidtoken");
  });

  it("refuses a wrong password in plain text, with a challenge", async () => {
    await (await whoAmI(instance()))
      .get("/")
      .set(basic("ann", "wrong"))
      .expect(401, "unauthenticated")
      .expect("Content-Type", "text/plain; charset=utf-8")
      .expect("X-CS-Auth", "error invalidpass")
      .expect("WWW-Authenticate", "Bearer");
  });

  it.each([
    ["locked out", "locked out", "locked out"],
    ["<b>é\r\nSet-Cookie: a", "<b>é\r\nSet-Cookie: a", "<b>%C3%A9%0D%0ASet-Cookie: a"],
    [{ code: 7 }, '{"code":7}', '{"code":7}'],
    [new Error("no"), "no", "no"],
  ])("passes on validate's message %j as text", async (message, body, header) => {
    const server = await whoAmI(
      instance({ validate: (_login, _password, callback) => callback(false, null, message) }),
    );
    await server.get("/").set(basic("ann")).expect(401, body).expect("X-CS-Auth", `error ${header}`);
  });

  it("uses invalidTokenMessage", async () => {
    const server = await whoAmI(instance({ invalidTokenMessage: "log in again" }));
    await server
      .get("/")
      .set(bearer("a.b.c"))
      .expect(401, "log in again")
      .expect("X-CS-Auth", "error log in again");
  });

  it("reads Basic as UTF-8, split at the first colon, and never as no password", async () => {
    const validate = vi.fn((login, _password, callback) => callback(true, { login }));
    const server = await whoAmI(instance({ validate }));
    const response = await server.get("/").set(basic("zoë 100%\n😀", "a:b:ü")).expect(200);
    expect(response.headers["x-cs-auth"].split(" ").slice(2, -1)).toEqual([
      "zo%C3%AB%20100%25%0A%F0%9F%98%80",
    ]);
    await server.get("/").set(basic("ann", "")).expect(401);
    expect(validate.mock.calls.map((call) => call.slice(0, 2))).toEqual([["zoë 100%\n😀", "a:b:ü"]]);
  });

  it.each([
    "Basic",
    "Basic !!!",
    "Basic YW5u",
    "Basic OnB3",
    "Basic /w==",
    "Basic YW5u OnB3",
    "Bearer",
    "Bearer a b",
  ])("answers 401 to %j without asking validate", async (header) => {
    const validate = vi.fn((_login, _password, callback) => callback(true, USERS.ann));
    await (await whoAmI(instance({ validate }))).get("/").set("Authorization", header).expect(401);
    expect(validate).not.toHaveBeenCalled();
  });

  it("ignores the case of a scheme, and passes over an unknown one", async () => {
    const server = await whoAmI(instance());
    const login = await server.get("/").set("Authorization", "bASIC  YW5uOnB3").expect(200);
    await server
      .get("/")
      .set("Authorization", `BEARER ${tokenOf(login)}`)
      .expect({ user: USERS.ann, method: "token" });
    for (const header of ["Digest abc", "Basically YW5uOnB3"])
      await server.get("/").set("Authorization", header).expect(200, {});
  });

  it("with no validate, takes the token's user and refuses Basic", async () => {
    const server = await whoAmI(init({ sessionKey: KEY }));
    const sign = (claims) => bearer(jwt.sign({ sub: "ann", exp: now() + 60, ...claims }, KEY));
    await server
      .get("/")
      .set(sign({ "cs-user": JSON.stringify(USERS.ann) }))
      .expect({ user: USERS.ann, method: "token" });
    for (const claim of [undefined, "{", "null", 7])
      await server
        .get("/")
        .set(sign({ "cs-user": claim }))
        .expect(401);
    await server.get("/").set(basic("ann")).expect(401);
  });

  it("names the response header by authHeader", async () => {
    const server = await whoAmI(instance({ authHeader: "X-Token" }));
    const response = await server
      .get("/places")
      .set(basic("ann"))
      .expect("X-Token", /^success /);
    expect(response.headers).toMatchObject({ "access-control-expose-headers": "X-Token" });
    expect(response.headers["x-cs-auth"]).toBeUndefined();
    expect(response.body[0]).toEqual(USERS.ann);
  });

  it.skipIf(framework.isFetch)(
    "exposes the header once, beside the app's own, on every response",
    async () => {
      const cansec = instance();
      const server = await serve(framework, (app) => {
        app.use(before((_req, res) => res.setHeader("Access-Control-Expose-Headers", ["ETag", "Link"])));
        app.get("/", cansec.validate, cansec.validate, ok);
      });
      for (const headers of [{}, basic("ann"), basic("ann", "wrong"), bearer("x")]) {
        await server.get("/").set(headers).expect("Access-Control-Expose-Headers", "ETag,Link,X-CS-Auth");
      }
    },
  );

  it("keeps a response with a token private, unless the app says otherwise", async () => {
    const server = await whoAmI(instance());
    await server.get("/").set(basic("ann")).expect("Cache-Control", "private");
    await server.get("/cached").set(basic("ann")).expect("Cache-Control", "no-store");
    const early = await whoAmI(
      instance(),
      before((_req, res) => res.setHeader("Cache-Control", "no-cache")),
    );
    await early.get("/").set(basic("ann")).expect("Cache-Control", "no-cache");
  });

  it("sets the challenge, or leaves it out", async () => {
    const prompt = await whoAmI(instance({ challenge: 'Basic realm="hr"' }));
    await prompt.get("/").set(bearer("x")).expect("WWW-Authenticate", 'Basic realm="hr"');
    const response = await (await whoAmI(instance({ challenge: false })))
      .get("/")
      .set(bearer("x"))
      .expect(401);
    expect(response.headers["www-authenticate"]).toBeUndefined();
  });

  it("puts what tokenUser chooses into cs-user", async () => {
    const server = await whoAmI(instance({ tokenUser: ({ id }) => ({ id }) }));
    const response = await server
      .get("/")
      .set(basic("ann"))
      .expect({ user: USERS.ann, method: "credentials" });
    expect(claimsOf(tokenOf(response))["cs-user"]).toBe('{"id":"1"}');
  });

  const circular = { id: 1 };
  circular.self = circular;

  it.each([
    ["too large", { id: 1, bio: "x".repeat(3200) }],
    ["circular", circular],
    ["with a BigInt", { id: 1n }],
    ["that is a function", Object.assign(() => {}, { id: 1 })],
  ])("logs in a user %s, without the claim and with one warning", async (_name, user) => {
    const warnings = captureWarnings();
    const cansec = instance({ tokenUser: (whole) => whole }, { ann: user });
    const server = await serve(
      framework,
      (app) =>
        app.get(
          "/",
          cansec.validate,
          reply((req) => String(getUser(req).id)),
        ),
      { session: true },
    );
    const browser = server.browser();
    const token = tokenOf(await browser.get("/").set(basic("ann")).expect(200, '"1"'));
    expect(claimsOf(token)).not.toHaveProperty("cs-user");
    await server.get("/").set(bearer(token)).expect(200, '"1"');
    await browser.get("/").expect(200, '"1"');
    expect(warnings).toEqual([expect.stringContaining("tokenUser")]);
  });

  it("shares nothing between two instances", async () => {
    const [first, second] = [
      instance({ sessionKey: undefined }),
      instance({ sessionKey: undefined, authHeader: "X-Two" }),
    ];
    const server = await serve(framework, (app) => {
      app.get("/first", first.validate, ok);
      app.get("/second", second.validate, ok);
    });
    const token = tokenOf(await server.get("/first").set(basic("ann")));
    await server.get("/first").set(bearer(token)).expect(200);
    await server.get("/second").set(bearer(token)).expect(401);
  });
}
