import jwt from "jsonwebtoken";
import { describe, expect, it, vi } from "vitest";
import { ACCOUNT_LIMITS } from "../../src/core/limits.js";
import { STORE } from "../../src/core/state.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { init } from "../../src/index.js";
import { MemoryStore } from "../../src/state/memory.js";
import { ok, serve } from "../support/server.js";
import { advanceClock, basic, bearer, KEY, now, tokenOf } from "../support/users.js";

import { ANN, BOB, EXPRESS, OTHER, PASSWORD, refusedAs, serveAccounts } from "./support.js";

const REMEMBER = [ANN, PASSWORD, { remember: true }] as const;

describe("login", () => {
  it("shares Basic's throttle, and answers alike for an unknown address", async () => {
    const { server, post } = await serveAccounts({ options: { throttle: { attempts: 2 } } });
    const answers = [];
    for (const email of [ANN, BOB]) {
      await server.get("/me").set(basic(email, "wrong")).expect(401);
      const wrong = await post("login", { email: email.toUpperCase(), password: "wrong" });
      answers.push([wrong.status, wrong.text, (await post("login", { email, password: PASSWORD })).status]);
    }
    expect(answers[0]).toEqual([401, expect.stringContaining("wrong-credentials"), 429]);
    expect(answers[1]).toEqual(answers[0]);
  });

  it("ends the login that the request came with, unless the password is wrong", async () => {
    const { logIn, post, status } = await serveAccounts();
    const { token, refreshToken } = await logIn(...REMEMBER);
    await post("login", { email: ANN, password: "wrong" }, token).expect(401);
    expect(await status(token)).toBe(200);
    const { body } = await post("login", { email: ANN, password: PASSWORD }, token).expect(200);
    expect(Object.keys(body)).toEqual(["token", "expiresAt"]);
    expect([await status(token), await status(body.token)]).toEqual([401, 200]);
    await post("refresh", { refreshToken }).expect(401);
  });

  it("takes a username that is no address", async () => {
    const { directory, logIn } = await serveAccounts();
    await directory.createAccount("carol", PASSWORD);
    await logIn("carol");
  });
});

describe("a refresh token", () => {
  it("rotates, serves a retry, and ends the whole login once its successor has been used", async () => {
    const { logIn, post, status } = await serveAccounts();
    const refresh = ({ refreshToken }) => post("refresh", { refreshToken });
    const [first, other] = [await logIn(...REMEMBER), await logIn(...REMEMBER)];
    advanceClock(3600);
    expect(await status(first.token)).toBe(401);
    const { body: second } = await refresh(first).expect(200);
    expect(second.refreshToken).not.toBe(first.refreshToken);
    expect((await refresh(first).expect(200)).body.refreshToken).toBe(second.refreshToken);
    const { body: third } = await refresh(second).expect(200);
    await refresh(first).expect(401);
    await refresh(third).expect(401);
    expect(await status(third.token)).toBe(401);
    await refresh(other).expect(200);
  });

  it("gets a new successor when it is retried late, and the lost one then counts as reuse", async () => {
    const { logIn, post, status } = await serveAccounts();
    const refresh = ({ refreshToken }) => post("refresh", { refreshToken });
    const first = await logIn(...REMEMBER);
    const { body: lost } = await refresh(first).expect(200);
    advanceClock(60);
    const retries = await Promise.all([refresh(first).expect(200), refresh(first).expect(200)]);
    const [{ body }, { body: twin }] = retries;
    expect([body.refreshToken === lost.refreshToken, twin.refreshToken]).toEqual([false, body.refreshToken]);
    expect(await status(body.token)).toBe(200);
    await refresh(lost).expect(401);
    await refresh(body).expect(401);
    expect(await status(body.token)).toBe(401);
  });

  it("is rate-limited for its login alone, takes no lock, and shows its reuse even then", async () => {
    const { logIn, post, status, directory } = await serveAccounts();
    const refresh = ({ refreshToken }) => post("refresh", { refreshToken });
    const [first, other] = [await logIn(...REMEMBER), await logIn(...REMEMBER)];
    const { body: second } = await refresh(first).expect(200);
    const write = vi.spyOn(directoryInternalsOf(directory).accounts, "write");
    for (let count = 1; count < ACCOUNT_LIMITS.refreshes; count++) await refresh(second).expect(200);
    await refresh(second).expect(429).expect("Retry-After", /^\d+$/);
    await refresh(other).expect(200);
    expect(write).not.toHaveBeenCalled();
    await refresh(first).expect(401);
    expect(await status(second.token)).toBe(401);
  });

  it("gives 429 to most of 400 replays at once, and lets another login in meanwhile", async () => {
    const { logIn, post, status } = await serveAccounts();
    const { refreshToken } = await logIn(...REMEMBER);
    const replays = Promise.all(Array.from({ length: 400 }, () => post("refresh", { refreshToken })));
    expect(await status((await logIn()).token)).toBe(200);
    const statuses = (await replays).map((response) => response.status);
    expect(new Set(statuses)).toEqual(new Set([200, 429]));
    expect(statuses.filter((one) => one === 200).length).toBeLessThanOrEqual(ACCOUNT_LIMITS.refreshes);
  });

  it("ends nothing when it is forged", async () => {
    const { logIn, post } = await serveAccounts();
    const { refreshToken } = await logIn(...REMEMBER);
    for (const at of [20, 50, 100, refreshToken.length - 1]) {
      const forged =
        refreshToken.slice(0, at) + (refreshToken[at] === "1" ? "2" : "1") + refreshToken.slice(at + 1);
      await post("refresh", { refreshToken: forged }).expect(401);
    }
    await post("refresh", { refreshToken }).expect(200);
  });

  it.each([
    ["the app's own logout", ({ server }, token) => server.post("/logout").set(bearer(token)).expect(200)],
    ["revokeUser", ({ cansec }) => cansec.revokeUser(ANN)],
    ["setPassword", ({ directory }) => directory.setPassword(ANN, OTHER)],
    [
      "disableAccount",
      ({ directory }) => directory.disableAccount(ANN).then(() => directory.enableAccount(ANN)),
    ],
    ["its age", () => advanceClock(30 * 86_400)],
  ])("does not outlast %s, even on a server that has forgotten it", async (_name, end) => {
    const routes = (app, cansec) =>
      app.post("/logout", (req, res) => cansec.clear(req, res).then(() => res.end()));
    const app = await serveAccounts({ routes });
    const { token, refreshToken } = await app.logIn(...REMEMBER);
    await end(app, token);
    await (await serveAccounts({ directory: app.directory })).post("refresh", { refreshToken }).expect(401);
  });

  it("does not come back after a logout that the directory has missed", async () => {
    const { logIn, post, directory } = await serveAccounts();
    const { body } = await post("refresh", await logIn(...REMEMBER)).expect(200);
    vi.spyOn(directoryInternalsOf(directory).accounts.logins, "removeDevice").mockRejectedValueOnce(
      new Error("down"),
    );
    await post("logout", {}, body.token).expect(500);
    advanceClock(29 * 86_400);
    await post("refresh", body).expect(401);
  });

  it("does not come back after a logout on a service that has no directory", async () => {
    const state = { [STORE]: new MemoryStore() };
    const { logIn, post } = await serveAccounts({ options: { state } });
    const { token, refreshToken } = await logIn(...REMEMBER);
    const cansec = init({ sessionKey: KEY, state });
    const service = await serve(EXPRESS, (app) =>
      app.post("/logout", (req, res) => cansec.clear(req, res).then(() => res.end())),
    );
    await service.post("/logout").set(bearer(token)).expect(200);
    advanceClock(29 * 86_400);
    await post("refresh", { refreshToken }).expect(401);
  });

  it("neither passes maxSessionAge nor makes a login recent", async () => {
    const routes = (app, cansec) => app.get("/recent", cansec.validate, cansec.restrictToRecentLogin(5), ok);
    const { logIn, post, status, newKey } = await serveAccounts({ routes, options: { maxSessionAge: 60 } });
    const first = await logIn(...REMEMBER);
    expect([
      await status(first.token, "/recent"),
      await status((await newKey(first.token)).key, "/recent"),
    ]).toEqual([200, 401]);
    advanceClock(301);
    const { body } = await post("refresh", first).expect(200);
    expect([await status(body.token), await status(body.token, "/recent")]).toEqual([200, 401]);
    advanceClock(3300);
    await post("refresh", body).expect(401);
  });
});

it("takes another signer's login for recent only by its auth_time, also after a renewal", async () => {
  const routes = (app, cansec) => app.get("/recent", cansec.validate, cansec.restrictToRecentLogin(5), ok);
  const server = await serve(EXPRESS, (app) =>
    routes(app, init({ sessionKey: KEY, validate: (id) => ({ id }) })),
  );
  const statuses = [];
  for (const auth_time of [undefined, now() - 301, now() * 1000, now() - 10]) {
    const first = await server
      .get("/recent")
      .set(bearer(jwt.sign({ sub: ANN, auth_time }, KEY, { expiresIn: 60 })));
    statuses.push([first.status, (await server.get("/recent").set(bearer(tokenOf(first)))).status]);
  }
  expect(statuses).toEqual([
    [401, 401],
    [401, 401],
    [401, 401],
    [200, 200],
  ]);
});

describe("a reset", () => {
  it("ends the logins, lifts a lockout and logs nobody in", async () => {
    const { logIn, post, status, resetToken, mail } = await serveAccounts({
      options: { throttle: { attempts: 1 }, tokenCookie: true },
    });
    const { token } = await logIn();
    await post("login", { email: ANN, password: "wrong" }).expect(401);
    await post("login", { email: ANN, password: PASSWORD }).expect(429);
    const [link, other] = [await resetToken(), await resetToken()];
    await post("reset", { token: link, password: "short" }).expect(400);
    const { headers } = await post("reset", { token: link, password: OTHER }).expect(200, {});
    expect([headers["x-cs-auth"], headers["set-cookie"], await status(token)]).toEqual([
      undefined,
      undefined,
      401,
    ]);
    await post("reset", { token: other, password: PASSWORD }).expect(400);
    await logIn(ANN, OTHER);
    await mail("password-changed");
    await post("login", { email: ANN, password: PASSWORD }).expect(401);
    await post("login", { email: ANN, password: OTHER }).expect(429);
  });

  it.each([
    ["an hour", () => advanceClock(3601)],
    ["a new password", ({ directory }) => directory.setPassword(ANN, PASSWORD)],
    [
      "the account's end",
      ({ directory }) => directory.removeUser(ANN).then(() => directory.createAccount(ANN, PASSWORD)),
    ],
  ])("link does not outlast %s", async (_name, end) => {
    const app = await serveAccounts();
    const token = await app.resetToken();
    await end(app);
    await app.post("reset", { token, password: OTHER }).expect(400).expect(refusedAs("invalid-link"));
  });
});

describe("one's own account", () => {
  it("asks for the password again before each change", async () => {
    const { logIn, post, mails } = await serveAccounts();
    const { token } = await logIn();
    for (const [name, fields] of Object.entries({
      password: { newPassword: OTHER },
      email: { email: BOB },
      totp: {},
      "totp/remove": { code: "000000" },
      "recovery-codes": { code: "000000" },
      keys: { name: "ci" },
      "devices/end-others": {},
    })) {
      const body = { password: "wrong", ...fields };
      await post(name, body, token).expect(403).expect(refusedAs("wrong-password"));
      await post(name, { ...body, password: PASSWORD }).expect(401);
    }
    expect(mails).toEqual([]);
  });

  it("moves to a new address only for its own login, and frees the old one", async () => {
    const { logIn, post, mail, signUp, resetToken, server, get } = await serveAccounts();
    await signUp();
    const [ann, bob, oldLink] = [await logIn(), await logIn(BOB), await resetToken()];
    await post("email", { password: PASSWORD, email: BOB }, ann.token).expect(202, {});
    await mail("already-registered", BOB);
    await post("email", { password: PASSWORD, email: "new@example.com" }, ann.token).expect(202, {});
    await mail("email-change-requested");
    const { token } = await mail("change-email", "new@example.com");
    await post("email/confirm", { token }, bob.token).expect(400);
    await post("email/confirm", { token }, ann.token).expect(200);
    await post("reset", { token: oldLink, password: OTHER }).expect(400);
    await server
      .get("/me")
      .set(basic("new@example.com", PASSWORD))
      .expect(200, { id: ANN, roles: ["staff"] });
    await signUp(ANN, OTHER);
    const { body } = await get("me", (await logIn(ANN, OTHER)).token);
    expect([body.email, body.id === ANN]).toEqual([ANN, false]);
  });

  it("lets nobody touch another's device or key", async () => {
    const { logIn, post, get, signUp, newKey, status } = await serveAccounts();
    await signUp();
    const [ann, bob] = [await logIn(), await logIn(BOB)];
    const [{ id, key }, [device]] = [await newKey(ann.token), (await get("devices", ann.token)).body.items];
    await post("devices/end", { id: device.id, user: ANN }, bob.token).expect(404);
    await post("keys/remove", { id, user: ANN }, bob.token).expect(404);
    expect([await status(ann.token), await status(key)]).toEqual([200, 200]);
    await get("keys", bob.token).expect(200, { items: [] });
  });

  it("ends the other logins, also those that are not listed", async () => {
    const { logIn, post, server, status } = await serveAccounts();
    const byBasic = tokenOf(await server.get("/me").set(basic(ANN, PASSWORD)));
    const [here, there] = [await logIn(...REMEMBER), await logIn(...REMEMBER)];
    const { body } = await post("devices/end-others", { password: PASSWORD }, here.token).expect(200);
    expect([await status(byBasic), await status(there.token), await status(body.token)]).toEqual([
      401, 401, 200,
    ]);
    await post("refresh", there).expect(401);
    await post("refresh", body).expect(200);
  });

  it("lists a login for as long as it is in use, whichever form began it", async () => {
    const routes = (app, cansec) => app.post("/login", cansec.login, ok);
    const { logIn, get, server, directory } = await serveAccounts({ routes });
    let token = tokenOf(await server.post("/login").send({ username: ANN, password: PASSWORD }));
    await logIn();
    expect((await get("devices", token)).body.items).toHaveLength(2);
    for (let round = 0; round < 4; round++) {
      advanceClock(600);
      token = tokenOf(await server.get("/me").set(bearer(token)).expect(200));
      await directory.listAudit({ logins: true });
    }
    expect((await get("devices", token)).body.items).toMatchObject([{ current: true }]);
  });
});

it("takes each secret for its one purpose, and none for a login", async () => {
  const { logIn, post, status, mail, resetToken, newKey, addTotp } = await serveAccounts();
  const { token, refreshToken } = await logIn(...REMEMBER);
  await post("register", { email: BOB, password: PASSWORD });
  await post("email", { email: "new@example.com", password: PASSWORD }, token);
  const [{ key }, { recoveryCodes }] = [await newKey(token), await addTotp(token)];
  const secrets = {
    "verify-email": (await mail("verify-email", BOB)).token,
    "email/confirm": (await mail("change-email", "new@example.com")).token,
    reset: await resetToken(),
    "login/code": (await logIn()).challenge,
    refresh: refreshToken,
    recovery: recoveryCodes[0],
    key,
  };
  for (const [purpose, secret] of Object.entries(secrets)) {
    const body = {
      token: secret,
      challenge: secret,
      refreshToken: secret,
      password: OTHER,
      code: recoveryCodes[1],
    };
    for (const route of Object.keys(secrets)
      .slice(0, 5)
      .filter((one) => one !== purpose))
      expect([purpose, route, (await post(route, body, token)).body.code]).toEqual([
        purpose,
        route,
        expect.stringMatching(/^invalid-/),
      ]);
    expect(await status(secret)).toBe(purpose === "key" ? 200 : 401);
  }
});
