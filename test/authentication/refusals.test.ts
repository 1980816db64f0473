import { generateKeyPairSync } from "node:crypto";
import express from "express";
import { MemoryStore as SessionStore } from "express-session";
import { SignJWT } from "jose";
import { describe, expect, it, vi } from "vitest";
import { renewed } from "../../src/authentication/logins/login.js";
import { Revocations } from "../../src/authentication/revocations/revocations.js";
import { withCache } from "../../src/authentication/tokens/cache.js";
import { LIMITS } from "../../src/core/limits.js";
import { passwordValidator } from "../../src/passwords.js";
import { MemoryRevocations } from "../../src/state/memory-revocations.js";
import { before, expressFramework, memorySession, ok, serve } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import {
  advanceClock,
  basic,
  bearer,
  captureWarnings,
  instance,
  now,
  tokenOf,
  USERS,
} from "../support/users.js";
import { authenticate, forge } from "./support.js";

const framework = expressFramework("express5", express);
const statusOf = async (cansec, token) => (await authenticate(cansec, bearer(token))).status;
const tokenWith = (claims = {}) => forge({ sub: "ann", exp: now() + 3600, ...claims });

describe("a token with a right signature", () => {
  it.each([
    ["padding", (token) => `${token}=`],
    ["a space in its signature", (token) => `${token.slice(0, -4)} ${token.slice(-4)}`],
    ["more characters than the limit", () => tokenWith({ filler: "x".repeat(LIMITS.tokenLength) })],
  ])("is refused with %s", async (_fault, spoil) => {
    expect(await statusOf(instance(), tokenWith())).toBe(200);
    expect(await statusOf(instance(), spoil(tokenWith()))).toBe(401);
  });

  it.each([{ id: 7 }, { began: "1e99" }, { at: "9999999999" }])(
    "is ended by revokeUser when its login is damaged by %j",
    async (damage) => {
      const cansec = instance();
      const token = tokenWith({ "cs-login": { id: "one", began: 1e99, at: now(), ...damage } });
      expect(await statusOf(cansec, token)).toBe(200);
      await cansec.revokeUser("ann");
      expect(await statusOf(cansec, token)).toBe(401);
    },
  );

  it("is ended by a revokeUser in the very instant of its iat", async () => {
    vi.useFakeTimers({ toFake: ["Date"], now: now() * 1000 });
    const cansec = instance();
    await cansec.revokeUser("ann");
    expect(await statusOf(cansec, tokenWith({ iat: now() }))).toBe(401);
  });
});

describe("a logout", () => {
  it("lasts for a token whose login has a lingers that is no number", async () => {
    const server = await loginSite(framework, instance());
    const token = bearer(tokenWith({ "cs-login": { id: "one", began: 1, at: now(), lingers: "soon" } }));
    await server.post("/logout").set(token).expect(200);
    advanceClock(3000);
    await server.get("/me").set(token).expect(401);
  });

  it("lasts for a longer token of the login, after a password has renewed it for less", async () => {
    const store = new SessionStore();
    const site = (sessionExpiry) =>
      loginSite(framework, instance({ sessionExpiry }), { session: memorySession({ store }) });
    const [long, short] = [await site(600), await site(1)];
    const login = await long.get("/me").set(basic("ann"));
    await short.get("/me").set(cookieOf(login)).set(basic("ann")).expect(200);
    await short.post("/logout").set(cookieOf(login)).expect(200);
    advanceClock(3600);
    await long
      .get("/me")
      .set(bearer(tokenOf(login)))
      .expect(200);
    await short
      .get("/me")
      .set(bearer(tokenOf(login)))
      .expect(401);
  });

  it("ends the session's login when the request's token is another user's", async () => {
    const server = await loginSite(framework, instance());
    const [ann, bob] = [await server.get("/me").set(basic("ann")), await server.get("/me").set(basic("bob"))];
    await server
      .post("/logout")
      .set(cookieOf(ann))
      .set(bearer(tokenOf(bob)))
      .expect(200);
    for (const login of [ann, bob])
      await server
        .get("/me")
        .set(bearer(tokenOf(login)))
        .expect(401);
  });

  it("outlasts the latest renewal of a slow request, on a server whose clock is behind", async () => {
    advanceClock(0);
    const [lifetimeSeconds, toleranceSeconds, behindSeconds] = [900, 300, 59];
    const lifetimes = { lifetimeSeconds, maxAgeSeconds: 1e6 };
    const revocations = new Revocations({ ...lifetimes, store: new MemoryRevocations(), toleranceSeconds });
    const checkedAt = now();
    const record = { userKey: "ann", login: { id: "one", began: 1, at: checkedAt }, expiry: checkedAt + 1 };
    await revocations.revokeLogin(record);
    advanceClock(600);
    const late = renewed(record, lifetimes, checkedAt);
    advanceClock(late.expiry + toleranceSeconds + behindSeconds - now());
    expect(await revocations.unrevoked([late])).toEqual([]);
  });
});

it("does not reuse a renewal that lasts longer than the one that is due", async () => {
  const sign = (claims) => ({ ...claims, text: `until ${claims.expiry}`, start: 0, signedAt: now() });
  const tokens = withCache({ sign, verify: () => undefined, acceptsOwn: false }, 0, 60);
  const claims = {
    username: "ann",
    userKey: "ann",
    login: { id: "one", began: 1, at: now() },
    userClaim: "{}",
  };
  const expiry = now() + 60;
  await tokens.sign?.({ ...claims, expiry: expiry + 1 });
  expect(await tokens.sign?.({ ...claims, expiry })).toMatchObject({ expiry });
});

it.each([
  [9_999_999_999, 200],
  ["9999999999", 401],
])("answers a session whose expiry is %j by %i", async (expiry, status) => {
  const cansec = instance();
  const plant = before((req) =>
    Object.assign(req.session, { "X-CS-Auth": { user: USERS.ann, login: "ann", expiry } }),
  );
  const build = (app) => app.get("/", plant, cansec.validate, cansec.restrictToLoggedIn, ok);
  await (await serve(framework, build, { session: true })).get("/").expect(status);
});

it("does not take a findUser's text for an account", async () => {
  const validate = passwordValidator({ findUser: () => "no such user" });
  expect(await statusOf(instance({ validate }), tokenWith())).toBe(401);
});

describe("a trusted issuer's token", () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const keys = [publicKey.export({ format: "jwk" })];

  it.each([
    ["is admitted", 200, { name: "guest" }, 200],
    ["is refused when the app knows no such user", 200, undefined, 401],
    ["is not judged by keys that came with an error status", 404, { name: "guest" }, 503],
  ])("%s", async (_outcome, keyStatus, user, status) => {
    captureWarnings();
    const { port } = await serve(framework, (app) =>
      app.use((_req, res) => res.status(keyStatus).json({ keys })),
    );
    const [issuer, audience, jwksUri] = ["https://id.test", "api", `http://127.0.0.1:${port}/`];
    const cansec = instance({ trustedIssuers: [{ issuer, audience, jwksUri, user: () => user }] });
    const token = await new SignJWT({ iss: issuer, aud: audience, sub: "ann", exp: now() + 60 })
      .setProtectedHeader({ alg: "ES256" })
      .sign(privateKey);
    expect(await statusOf(cansec, token)).toBe(status);
  });
});
