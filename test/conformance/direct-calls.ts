import { expect, it } from "vitest";
import { ok, reply } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import { advanceClock, basic, bearer, instance, tokenOf } from "../support/users.js";

export function directCalls(framework) {
  async function start(options = {}, serverOptions = {}) {
    const cansec = instance({ ...options });
    const awaiting = (step) => (req, res, next) =>
      void step(req, res).then(
        () => next(),
        (error) => res.end(error.code),
      );
    const signIn = awaiting((req, res) => cansec.signIn(req, res, req.query.as));
    const ask = awaiting(async (req) => Object.assign(req, { found: await cansec.authenticate(req) }));
    const routes = (app) => {
      app.post(
        "/register",
        cansec.open,
        signIn,
        reply((req) => cansec.getUser(req).name),
      );
      app.get(
        "/ask",
        ask,
        reply(({ found }) => found),
      );
      app.post(
        "/refresh",
        cansec.allowStaleToken(),
        cansec.validate,
        reply((req) => cansec.getUser(req)?.name),
      );
      app.get("/some/:id", cansec.allowStaleToken({ path: "/some/1" }), cansec.validate, ok);
    };
    return { cansec, server: await loginSite(framework, cansec, { routes, ...serverOptions }) };
  }

  it("issues a token that is a login like any other", async () => {
    const { cansec, server } = await start();
    const [one, other] = [await cansec.issueToken("ann"), await cansec.issueToken("ann")];
    expect((one.expiresAt - Date.now()) / 1000).toBeCloseTo(900, -1);
    await server.get("/me").set(bearer(one.token)).expect(200, /"ann"/);
    await server.get("/password").set(bearer(one.token)).expect(401);
    await server.post("/logout").set(bearer(one.token));
    await server.get("/me").set(bearer(one.token)).expect(401);
    await server.get("/me").set(bearer(other.token)).expect(200);
    await cansec.revokeUser("ann");
    await server.get("/me").set(bearer(other.token)).expect(401);
  });

  it("signs a request in, with the header and the session", async () => {
    const { server } = await start();
    await server.post("/register?as=nobody").expect("CANSEC_NO_ACCOUNT");
    const response = await server.post("/register?as=bob").expect('"bob"');
    await server
      .get("/me")
      .set(bearer(tokenOf(response)))
      .expect(200, /"bob"/);
    if (!framework.isWeb)
      await server
        .get("/me")
        .set(cookieOf(response))
        .expect(200, /"session"/);
  });

  it("signs a request in with the token cookie", async () => {
    const { server } = await start({ tokenCookie: true }, { session: false });
    await server
      .get("/me")
      .set(cookieOf(await server.post("/register?as=bob")))
      .expect(200, /"bob"/);
  });

  it("authenticates the framework's own request, and writes nothing", async () => {
    const { server } = await start();
    const response = await server
      .get("/ask")
      .set(basic("bob"))
      .expect({ user: { id: "2", name: "bob", roles: [] }, method: "credentials" });
    expect([response.get("X-CS-Auth"), response.get("Set-Cookie")]).toEqual([undefined, undefined]);
    await server.get("/ask").expect({});
    await server
      .get("/ask")
      .set(bearer("x"))
      .expect(200, /"refusal":.*"status":401,"reason":"invalid-token"/);
  });

  it("takes a stale token for none where the route says so, but no wrong password", async () => {
    const { cansec, server } = await start();
    const tokenFor = async (name) => bearer((await cansec.issueToken(name)).token);
    const expired = await tokenFor("ann");
    advanceClock(901);
    const [revoked, live] = [await tokenFor("bob"), await tokenFor("cat")];
    await cansec.revokeUser("bob");
    for (const stale of [expired, revoked, bearer("not a token")]) {
      await server.post("/refresh").set(stale).expect(200, "null");
      await server.get("/some/1").set(stale).expect(200);
      await server.get("/some/2").set(stale).expect(401);
    }
    await server.post("/refresh").set(live).expect('"cat"');
    await server.post("/refresh").set(basic("ann", "wrong")).expect(401);
  });
}
