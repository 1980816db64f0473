import { generateKeyPairSync } from "node:crypto";
import jwt from "jsonwebtoken";
import { expect, it } from "vitest";
import { reply, serve } from "../support/server.js";
import { advanceClock, basic, bearer, init, instance, now, tokenOf, USERS } from "../support/users.js";

export function sessions(framework) {
  const site = (cansec, session = true) =>
    serve(
      framework,
      (app) => {
        app.get(
          "/plant",
          reply((req) => void Object.assign(req.session, JSON.parse(req.headers["x-data"]))),
        );
        app.get(
          "/",
          cansec.validate,
          reply((req) => ({ name: cansec.getUser(req)?.name, method: cansec.getAuthMethod(req) })),
        );
        app.get(
          "/session",
          cansec.validate,
          reply((req) => ({
            id: req.sessionID,
            cart: req.session.cart,
            user: req.session["X-CS-Auth"]?.user,
          })),
        );
        app.get(
          "/logout",
          cansec.validate,
          reply((req, res) => {
            cansec.clear(req, res);
            return { user: cansec.getUser(req), reqUser: (req.state ?? req).user };
          }),
        );
      },
      { session },
    );
  const cookieOf = (response) =>
    response.headers["set-cookie"].map((cookie) => cookie.split(";")[0]).join("; ");
  const plant = (client, data) => client.get("/plant").set("X-Data", JSON.stringify(data));

  it("falls back on the session, which holds the user and gets a token", async () => {
    const browser = (await site(instance())).browser();
    expect((await browser.get("/session").set(basic("ann"))).body.user).toEqual(USERS.ann);
    await browser
      .get("/")
      .expect({ name: "ann", method: "session" })
      .expect("X-CS-Auth", /^success \S+ ann \d+$/);
  });

  it("tries Basic, then Bearer, then the session", async () => {
    const server = await site(instance());
    const token = tokenOf(await server.get("/").set(basic("cat")));
    const browser = server.browser();
    await browser.get("/").set(basic("ann"));
    await browser.get("/").set(basic("bob")).expect({ name: "bob", method: "credentials" });
    await browser.get("/").set(bearer(token)).expect({ name: "cat", method: "token" });
    await browser.get("/").expect({ name: "cat", method: "session" });
  });

  it.each([basic("ann", "wrong"), bearer("bad")])(
    "refuses %o whatever the session says, and ends it",
    async (header) => {
      const browser = (await site(instance())).browser();
      await browser.get("/").set(basic("ann"));
      await browser.get("/").set(header).expect(401);
      await browser.get("/").expect(200, {});
    },
  );

  it("rolls the session's window, and leaves the app's data when it ends", async () => {
    const browser = (await site(instance({ sessionExpiry: 1 }))).browser();
    await plant(browser, { cart: 3 });
    await browser.get("/").set(basic("ann"));
    for (const seconds of [50, 50]) {
      advanceClock(seconds);
      await browser.get("/").expect({ name: "ann", method: "session" });
    }
    advanceClock(60);
    expect((await browser.get("/session")).body).toEqual({ id: expect.any(String), cart: 3 });
  });

  it("sees a changed user at once, and ends a removed user's session for good", async () => {
    const users = { ann: USERS.ann };
    const browser = (await site(instance({}, users))).browser();
    await browser.get("/").set(basic("ann"));
    users.ann = { name: "renamed" };
    await browser.get("/").expect({ name: "renamed", method: "session" });
    delete users.ann;
    await browser.get("/").expect(200, {});
    users.ann = USERS.ann;
    await browser.get("/").expect(200, {});
  });

  it.skipIf(framework.isWeb)(
    "renews the id at a login, keeps the data, and keeps the id while the login stays",
    async () => {
      const server = await site(instance());
      const planted = cookieOf(await plant(server, { cart: 3 }));
      const login = await server.get("/session").set("Cookie", planted).set(basic("ann"));
      expect(login.body.cart).toBe(3);
      expect(cookieOf(login)).not.toBe(planted);
      await server.get("/").set("Cookie", planted).expect({});
      const again = (name) => server.get("/session").set("Cookie", cookieOf(login)).set(basic(name));
      expect((await again("ann")).body.id).toBe(login.body.id);
      expect((await again("bob")).body.id).not.toBe(login.body.id);
    },
  );

  it("logs out with clear", async () => {
    const browser = (await site(instance())).browser();
    await browser.get("/").set(basic("ann"));
    const response = await browser.get("/logout").expect(200, {});
    expect(response.headers["x-cs-auth"]).toBeUndefined();
    await browser.get("/").expect({});
  });

  it("leaves the session alone with session: false", async () => {
    const server = await site(instance({ session: false }));
    expect((await server.get("/").set(basic("ann"))).headers["set-cookie"]).toBeUndefined();
    const browser = server.browser();
    await plant(browser, { "X-CS-Auth": { user: USERS.ann, login: "ann", expiry: now() + 60 } });
    await browser.get("/logout");
    await browser.get("/").expect({});
    expect((await browser.get("/session")).body.user).toEqual(USERS.ann);
  });

  it("opens a session that cansecurity stored, and no damaged one", async () => {
    const browser = (await site(instance())).browser();
    await plant(browser, { "X-CS-Auth": { user: USERS.ann, login: "ann", expiry: now() + 900_000 } });
    await browser.get("/").expect({ name: "ann", method: "session" });
    for (const record of ["ann", { login: "ann" }, { login: ["ann"], expiry: now() + 60 }]) {
      await plant(browser, { "X-CS-Auth": record });
      await browser.get("/").expect(200, {});
    }
  });

  it.skipIf(framework.isFastify)(
    "works with a session in a cookie, and keeps the hash out of it",
    async () => {
      const users = { ann: { ...USERS.ann, hash: `$2b$10$${"a".repeat(53)}` } };
      const browser = (await site(instance({ tokenUser: (user) => user }, users), "cookie")).browser();
      const cookie = cookieOf(await browser.get("/").set(basic("ann")));
      expect(JSON.parse(atob(/^session=([^;]+)/.exec(cookie)[1]))["X-CS-Auth"].user).toEqual(USERS.ann);
      await browser.get("/").expect({ name: "ann", method: "session" });
      await browser.get("/logout");
      await browser.get("/").expect({});
    },
  );

  it("does not let a session outlast a token that it cannot renew", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const token = jwt.sign({ sub: "ann", exp: now() + 60, "cs-user": '{"name":"ann"}' }, privateKey, {
      algorithm: "RS256",
    });
    const browser = (await site(init({ publicKey }))).browser();
    await browser.get("/").set(bearer(token));
    advanceClock(40);
    await browser.get("/").expect({ name: "ann", method: "session" });
    advanceClock(40);
    await browser.get("/").expect({});
  });

  it.skipIf(framework.isWeb)("fails a login when the store cannot renew the id", async () => {
    const response = await (await site(instance(), "broken")).get("/").set(basic("ann"));
    expect([response.status, response.text, response.headers["x-cs-auth"]]).toEqual([
      500,
      "handled: store down",
      undefined,
    ]);
  });

  it("does not take another instance's session user for its own", async () => {
    const [outer, inner] = [instance(), instance({ session: false })];
    const build = (app) => app.get("/", outer.validate, inner.validate, inner.restrictToLoggedIn, reply());
    const browser = (await serve(framework, build, { session: true })).browser();
    await browser.get("/").set(basic("ann")).expect(200);
    await browser.get("/").expect(401);
  });
}
