import { expect, it } from "vitest";
import { cookieOf, loginSite } from "../support/site.js";
import { basic, bearer, instance, tokenOf } from "../support/users.js";

export function crossSite(framework) {
  const ELSEWHERE = { Origin: "https://other.test", "Sec-Fetch-Site": "cross-site" };
  async function start(options = {}) {
    const server = await loginSite(
      framework,
      instance({ trustedOrigins: ["https://Friend.test/"] }),
      options,
    );
    const login = await server.get("/me").set(basic("ann"));
    const post = (headers) => server.post("/me").set({ Host: "app.test", ...cookieOf(login), ...headers });
    return { server, login, post };
  }

  it.each([
    [{}, 200],
    [{ "Sec-Fetch-Site": "same-origin", Origin: "https://public-name.test" }, 200],
    [{ "Sec-Fetch-Site": "none" }, 200],
    [{ Origin: "https://app.test" }, 200],
    [{ Origin: "https://app.test", Host: "APP.test:443" }, 200],
    [{ Origin: "https://friend.test", "Sec-Fetch-Site": "cross-site" }, 200],
    [{ "Sec-Fetch-Site": "cross-site" }, 403],
    [{ "Sec-Fetch-Site": "cross-site", Origin: "http://app.test" }, 403],
    [{ "Sec-Fetch-Site": "same-site", Origin: "https://blog.app.test" }, 403],
    [{ Origin: "https://other.test" }, 403],
    [{ Origin: "https://other.test", "X-Forwarded-Host": "other.test" }, 403],
    [{ Origin: "https://app.test.other.test" }, 403],
    [{ Origin: "https://app.test:8443" }, 403],
    [{ Origin: "http://friend.test" }, 403],
    [{ Origin: "null" }, 403],
  ])("answers a post by cookie with %j by %i", async (headers, status) => {
    await (await start()).post(headers).expect(status);
  });

  it("lets another site read, or write with a token or a password, and does not log out for a refusal", async () => {
    const { server, login, post } = await start();
    expect((await post(ELSEWHERE).expect(403, "unauthorized")).headers["x-cs-auth"]).toBeUndefined();
    await server
      .get("/me")
      .set({ ...cookieOf(login), ...ELSEWHERE })
      .expect(200);
    for (const proof of [bearer(tokenOf(login)), basic("ann")])
      await post({ ...ELSEWHERE, ...proof }).expect(200);
  });

  it.each([
    ['Basic realm="staff"', { Origin: "https://other.test" }, 403],
    ['Bearer, basic realm="staff"', { ...ELSEWHERE, "Sec-Fetch-Mode": "cors" }, 403],
    ['Basic realm="staff"', { "Sec-Fetch-Site": "same-origin", "Sec-Fetch-Mode": "navigate" }, 200],
    ['Basic realm="staff"', { ...ELSEWHERE, Origin: "https://friend.test" }, 200],
    ['Basic realm="staff"', {}, 200],
    // A gateway may have asked for the password.
    ["Bearer", { ...ELSEWHERE, "Sec-Fetch-Mode": "navigate" }, 403],
    ["Bearer", { ...ELSEWHERE, "Sec-Fetch-Mode": "no-cors" }, 403],
    ["Bearer", { Origin: "http://other.test", "Content-Type": "application/x-www-form-urlencoded" }, 403],
    ["Bearer", { ...ELSEWHERE, "Sec-Fetch-Mode": "cors", "Content-Type": "text/plain" }, 403],
    ["Bearer", { ...ELSEWHERE, "Sec-Fetch-Mode": "cors" }, 200],
  ])("under the challenge %s, answers a post by Basic with %j by %i", async (challenge, headers, status) => {
    const server = await loginSite(
      framework,
      instance({ challenge, trustedOrigins: ["https://friend.test"] }),
    );
    const response = await server
      .post("/me")
      .set({ ...basic("ann"), ...headers })
      .expect(status);
    expect("x-cs-auth" in response.headers).toBe(status === 200);
  });

  it("gives another site no token for a password that the browser remembers", async () => {
    const server = await loginSite(framework, instance({ challenge: "Basic" }));
    const response = await server
      .get("/me")
      .set({ ...basic("ann"), ...ELSEWHERE })
      .expect(200);
    expect(response.get("X-CS-Auth")).toBeUndefined();
  });

  it("treats the opening of a WebSocket as a post", async () => {
    const { server, login } = await start();
    const open = (headers) => server.get("/me").set({ ...cookieOf(login), Upgrade: "WebSocket", ...headers });
    await open({ Origin: "https://other.test" }).expect(403);
    await server
      .get("/me")
      .set({ ...basic("ann"), Upgrade: "WebSocket", Origin: "https://other.test" })
      .expect(403);
    await open({ Origin: "https://friend.test" }).expect(200);
    await open({ Origin: "http://app.test", Host: "app.test" }).expect(200);
  });

  it("gives another site's login form a token, and leaves the session alone", async () => {
    const { server, login } = await start();
    const form = (password) =>
      server
        .post("/login")
        .set({ ...cookieOf(login), ...ELSEWHERE })
        .send({ username: "bob", password });
    await form("pw")
      .expect(200)
      .expect("X-CS-Auth", /^success \S+ bob/);
    await form("wrong").expect(401);
    await server.get("/me").set(cookieOf(login)).expect(200, /ann/);
  });

  it.runIf(framework.trustProxy)("takes the host from a proxy that the framework trusts", async () => {
    const { post } = await start({ settings: framework.trustProxy });
    await post({ Origin: "https://shop.test:8443", "X-Forwarded-Host": "shop.test:8443" }).expect(200);
  });
}
