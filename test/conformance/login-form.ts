import { expect, it, vi } from "vitest";
import { reply } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import { basic, bearer, captureWarnings, instance, tokenOf, USERS } from "../support/users.js";

export function loginForm(framework) {
  it.each(["json", "form"])("gives a token and a session with a new id for a %s post", async (type) => {
    const routes = (app) =>
      app.get(
        "/visit",
        reply((req) => void Object.assign(req.session, { cart: 1 })),
      );
    const server = await loginSite(framework, instance(), { routes });
    const visitor = cookieOf(await server.get("/visit"));
    const login = await server
      .post("/login")
      .set(visitor)
      .type(type)
      .send({ username: "ann", password: "pw" });
    expect(login.body).toMatchObject({ name: "ann", method: "credentials" });
    await server
      .get("/me")
      .set(bearer(tokenOf(login)))
      .expect(200, /token/);
    await server
      .get("/me")
      .set(cookieOf(login))
      .expect(200, /session/);
    await server.get("/me").set(visitor).expect(401);
  });

  it("ends the login that the request came with", async () => {
    const server = await loginSite(framework, instance());
    const logIn = (headers, password = "pw") =>
      server.post("/login").set(headers).send({ username: "ann", password });
    const first = await logIn({});
    await logIn(bearer(tokenOf(first)), "wrong").expect(401);
    await server
      .get("/me")
      .set(bearer(tokenOf(first)))
      .expect(200);
    const second = await logIn(cookieOf(first)).expect(200);
    await server
      .get("/me")
      .set(bearer(tokenOf(first)))
      .expect(401);
    for (const headers of [bearer(tokenOf(second)), cookieOf(second)])
      await server.get("/me").set(headers).expect(200);
  });

  it("refuses a wrong password as Basic does", async () => {
    const server = await loginSite(framework, instance());
    await server
      .post("/login")
      .send({ username: "ann", password: "no" })
      .expect(401, "unauthenticated")
      .expect("X-CS-Auth", "error invalidpass");
  });

  it.each([
    undefined,
    { username: "ann" },
    { password: "pw" },
    ...[null, "", 1, true, ["pw"], { $ne: "" }].flatMap((bad) => [
      { username: "ann", password: bad },
      { username: bad, password: "pw" },
    ]),
  ])("does not ask validate about %j", async (body) => {
    const validate = vi.fn(() => USERS.ann);
    const server = await loginSite(framework, instance({ validate }));
    await server.post("/login?username=ann&password=pw").send(body).expect(401);
    expect(validate).not.toHaveBeenCalled();
  });

  it("takes other names for the fields", async () => {
    const server = await loginSite(
      framework,
      instance({ loginFields: { username: "email", password: "secret" } }),
    );
    await server.post("/login").send({ email: "ann", secret: "pw" }).expect(200);
    await server.post("/login").send({ username: "ann", password: "pw" }).expect(401);
  });

  it.skipIf(framework.alwaysParses)("names a missing body parser", async () => {
    const warnings = captureWarnings();
    const server = await loginSite(framework, instance(), { parsers: false });
    await server.post("/login").send({ username: "ann", password: "pw" }).expect(401);
    expect(warnings).toEqual([expect.stringContaining("body parser")]);
  });

  it("admits to restrictToCredentials only with the password", async () => {
    const server = await loginSite(framework, instance());
    const login = await server.get("/password").set(basic("ann")).expect(200);
    for (const headers of [{}, bearer(tokenOf(login)), cookieOf(login)]) {
      await server.get("/password").set(headers).expect(401, "unauthenticated");
    }
  });
}
