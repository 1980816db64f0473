import { generateKeyPairSync } from "node:crypto";
import { SignJWT } from "jose";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { ok, reply, serve } from "../support/server.js";
import { advanceClock, basic, bearer, captureWarnings, KEY, tokenOf } from "../support/users.js";
import { ANN, codeOf, EXPRESS, OTHER, PASSWORD, refusedAs, serveAccounts } from "./support.js";

const routes = (app, cansec) => {
  app.post("/login", cansec.login, ok);
  app.get("/payouts", cansec.validate, cansec.restrictToSecondFactor, ok);
  app.get("/who", cansec.validate, reply(cansec.getUser));
};

async function enrolled(setup = {}) {
  const app = await serveAccounts({ routes, ...setup });
  const { token } = await app.logIn();
  return { ...app, token, ...(await app.addTotp(token)) };
}

const withCode = async ({ logIn, post }, code) =>
  post("login/code", { challenge: (await logIn()).challenge, code });

describe("a second factor", () => {
  it("is on only once a code confirms it, and then ends the other logins", async () => {
    const { logIn, post, status, server } = await serveAccounts({ routes });
    const [{ token }, byBasic] = [await logIn(), tokenOf(await server.get("/me").set(basic(ANN, PASSWORD)))];
    const { body } = await post("totp", { password: PASSWORD }, token).expect(200);
    expect(body.uri).toContain(`otpauth://totp/app.example:ann%40example.com?`);
    await post("totp/confirm", { code: codeOf(body.secret, 5) }, token).expect(400);
    expect([await status((await logIn()).token), await status(token, "/payouts")]).toEqual([200, 403]);
    await post("totp/confirm", { code: codeOf(body.secret) }, token).expect(200);
    expect([await status(token, "/payouts"), await status(byBasic)]).toEqual([200, 401]);
    await post("totp", { password: PASSWORD }, token).expect(409);
  });

  it("is skipped by no way in, also on an instance with no account flows", async () => {
    const { directory, post, resetToken, logIn } = await enrolled();
    const [issuer, secret] = ["https://id.example", "a provider's secret, of 32 bytes or more"];
    const trustedIssuers = [{ issuer, audience: "api", secret, user: () => ({ id: ANN }) }];
    const cansec = init({ sessionKey: KEY, directory, trustedIssuers });
    const other = await serve(EXPRESS, (app) => routes(app, cansec), { session: true });
    const signed = (claims, key) =>
      new SignJWT({ sub: ANN, ...claims })
        .setProtectedHeader({ alg: "HS256" })
        .setIssuedAt()
        .setExpirationTime("5m")
        .sign(Buffer.from(key));
    const provider = async (amr) =>
      other.get("/payouts").set(bearer(await signed({ iss: issuer, aud: "api", amr }, secret)));
    await other
      .get("/who")
      .set(basic(ANN, PASSWORD))
      .expect(401)
      .expect("X-CS-Auth", "error secondfactorrequired");
    await other.post("/login").send({ username: ANN, password: PASSWORD }).expect(401);
    await expect(cansec.issueToken(ANN)).rejects.toMatchObject({ code: "CANSEC_SECOND_FACTOR" });
    expect([(await provider(["pwd"])).status, (await provider(["pwd", "mfa"])).status]).toEqual([401, 200]);
    await post("reset", { token: await resetToken(), password: OTHER }).expect(200);
    expect(Object.keys(await logIn(ANN, OTHER))).toEqual(["challenge"]);
  });

  it("has secrets of enough bits, which differ each time and are stored only as hashes", async () => {
    const [one, other] = [await enrolled(), await enrolled()];
    const codes = [...one.recoveryCodes, ...other.recoveryCodes].map((code) => code.replaceAll("-", ""));
    const bits = [
      codes[0].length * 5,
      one.secret.length * 5,
      Buffer.from((await one.logIn()).challenge, "base64url").length * 8,
    ];
    expect([...bits, new Set([...codes, one.secret, other.secret]).size]).toEqual([120, 160, 256, 22]);
    const stored = JSON.stringify(await one.directory.export())
      .replaceAll("-", "")
      .toLowerCase();
    expect(codes.filter((code) => stored.includes(code))).toEqual([]);
  });

  it("takes each code and each challenge once", async () => {
    const app = await enrolled();
    const { secret, recoveryCodes, post, logIn, status } = app;
    const { challenge } = await logIn();
    await post("login/code", { challenge, code: codeOf(secret, -1) })
      .expect(401)
      .expect(refusedAs("wrong-code"));
    const code = codeOf(secret, 1);
    const { body } = await post("login/code", {
      challenge,
      code: `${code.slice(0, 3)} ${code.slice(3)}`,
    }).expect(200);
    expect(await status(body.token, "/payouts")).toBe(200);
    await post("login/code", { challenge, code: recoveryCodes[0] })
      .expect(401)
      .expect(refusedAs("invalid-challenge"));
    const statuses = [];
    for (const again of [
      code,
      recoveryCodes[0].replaceAll("l", "1").replaceAll("o", "0").toUpperCase(),
      recoveryCodes[0],
    ])
      statuses.push((await withCode(app, again)).status);
    expect(statuses).toEqual([401, 200, 401]);
  });

  it.each([
    ["five minutes", () => advanceClock(301)],
    ["revokeUser", ({ cansec }) => cansec.revokeUser(ANN)],
    ["a new password", ({ directory }) => directory.setPassword(ANN, OTHER)],
  ])("has a challenge that does not outlast %s", async (_name, end) => {
    const app = await enrolled();
    const { challenge } = await app.logIn();
    await end(app);
    await app
      .post("login/code", { challenge, code: app.recoveryCodes[0] })
      .expect(401)
      .expect(refusedAs("invalid-challenge"));
  });

  it("throttles guesses over all challenges, in parallel, and past a reset", async () => {
    const app = await enrolled({ options: { throttle: false } });
    const challenges = [(await app.logIn()).challenge, (await app.logIn()).challenge];
    const guess = (_, at) =>
      app.post("login/code", { challenge: challenges[at % 2], code: codeOf(app.secret, 10 + at) });
    const answers = await Promise.all(Array.from({ length: 30 }, guess));
    expect(answers.filter(({ status }) => status === 401)).toHaveLength(10);
    await app.post("reset", { token: await app.resetToken(), password: PASSWORD }).expect(200);
    expect((await withCode(app, codeOf(app.secret, 1))).status).toBe(429);
  });

  it("takes a code to remove, or to renew the recovery codes", async () => {
    const app = await enrolled();
    const { post, token, recoveryCodes: old, status } = app;
    await post("totp/remove", { password: PASSWORD, code: "000000" }, token).expect(400);
    const { body } = await post("recovery-codes", { password: PASSWORD, code: old[0] }, token).expect(200);
    expect((await withCode(app, old[1])).status).toBe(401);
    const removed = await post(
      "totp/remove",
      { password: PASSWORD, code: body.recoveryCodes[0] },
      token,
    ).expect(200);
    expect([
      await status(token),
      await status(removed.body.token),
      await status(removed.body.token, "/payouts"),
    ]).toEqual([401, 200, 403]);
    await app.mail("second-factor-removed");
  });
});

describe("a seed", () => {
  const pair = () => ({ sessionKey: undefined, ...generateKeyPairSync("ed25519") });
  const keyIdIn = async (directory) => (await directory.export()).secondFactors[0].keyId;

  it.each([
    ["a secret", { sessionKey: KEY }, { sessionKey: `new ${KEY}` }],
    ["a key pair", pair(), pair()],
  ])("is stored encrypted, and outlasts %s without being used", async (_name, old, next) => {
    const { directory, secret } = await enrolled({ options: old });
    expect(JSON.stringify(await directory.export())).not.toContain(secret);
    const keyId = await keyIdIn(directory);
    await serveAccounts({
      directory,
      options: { ...next, previousKeys: [old.sessionKey ?? old.privateKey] },
    });
    await vi.waitFor(async () => expect(await keyIdIn(directory)).not.toBe(keyId));
    expect(
      (await withCode(await serveAccounts({ directory, options: next }), codeOf(secret, 1))).status,
    ).toBe(200);
  });

  it("under a lost key is warned of, and leaves the recovery codes", async () => {
    const { directory, secret, recoveryCodes } = await enrolled();
    const warnings = captureWarnings();
    const app = await serveAccounts({ directory, options: { sessionKey: `new ${KEY}` } });
    await vi.waitFor(() => expect(warnings.join()).toContain("previousKeys"));
    expect([
      (await withCode(app, codeOf(secret, 1))).status,
      (await withCode(app, recoveryCodes[0])).status,
    ]).toEqual([401, 200]);
  });
});

describe("secondFactorRoles", () => {
  it.each(["admin", "owner", "admin@orgs/1"])(
    "makes a holder of %s nobody until a factor is set up",
    async (role) => {
      const options = { secondFactorRoles: "admin", roles: { owner: ["admin"] } };
      const { directory, logIn, post, status, server, addTotp, newKey, cansec } = await serveAccounts({
        routes,
        options,
      });
      const { key } = await newKey((await logIn()).token);
      await directory.assign(ANN, role);
      const { token, secondFactorRequired } = await logIn();
      expect([secondFactorRequired, await status(token), await status(key, "/staff")]).toEqual([
        true,
        403,
        403,
      ]);
      await server.get("/who").set(bearer(token)).expect(200, "null");
      await server.post("/login").send({ username: ANN, password: PASSWORD }).expect(403);
      expect(
        (await cansec.authenticate({ headers: { authorization: `Bearer ${token}` } })).refusal.reason,
      ).toBe("second-factor-required");
      await post("keys", { name: "ci", password: PASSWORD }, token).expect(403);
      await addTotp(token);
      const { key: later } = await newKey(token);
      expect([
        await status(token),
        await status(key),
        await status(later),
        await status(later, "/payouts"),
      ]).toEqual([200, 403, 200, 403]);
    },
  );
});

it("gives a test a login that counts as having used a second factor", async () => {
  const { cansec, status } = await enrolled({ options: { secondFactorRoles: "staff" } });
  expect(await status((await cansec.issueToken(ANN, { secondFactor: true })).token, "/payouts")).toBe(200);
});

it.each([
  [{}, 200, 1],
  [{ roles: { staf: [] } }, 200, 0],
])("meets a misspelt name in secondFactorRoles, under %j, with %i", async (options, expected, warned) => {
  const warnings = captureWarnings();
  const { logIn, status } = await serveAccounts({ options: { secondFactorRoles: "staf", ...options } });
  expect([await status((await logIn()).token, "/staff"), warnings.length]).toEqual([expected, warned]);
});
