import { generateKeyPairSync } from "node:crypto";
import jwt from "jsonwebtoken";
import { expect, it, vi } from "vitest";
import { ok, reply } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import {
  advanceClock,
  basic,
  bearer,
  claimsOf,
  instance,
  KEY,
  now,
  tokenOf,
  USERS,
} from "../support/users.js";

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

/** The other signature that verifies for the same ES256 token. */
function mirrored(token) {
  const [header, payload, signature] = token.split(".");
  const bytes = Buffer.from(signature, "base64url");
  const s = P256_ORDER - BigInt(`0x${bytes.toString("hex", 32)}`);
  bytes.write(s.toString(16).padStart(64, "0"), 32, "hex");
  return [header, payload, bytes.toString("base64url")].join(".");
}

export function logins(framework, state) {
  async function start(options = {}, siteOptions = {}) {
    const cansec = instance({ state: await state.create(), renewAfter: 0, ...options });
    const server = await loginSite(framework, cansec, siteOptions);
    const me = (headers) => server.get("/me").set(headers);
    return {
      cansec,
      server,
      me,
      logOut: (headers) => server.post("/logout").set(headers).expect(200),
      renew: async (headers) => bearer(tokenOf(await me(headers).expect(200))),
      async logIn(name = "ann") {
        const response = await me(basic(name)).expect(200);
        return { token: bearer(tokenOf(response)), cookie: cookieOf(response), id: response.body.id };
      },
    };
  }
  const legacy = (claims = {}) => bearer(jwt.sign({ sub: "ann", exp: now() + 900_000, ...claims }, KEY));

  it.each(["token", "cookie", "password"])(
    "ends every renewal and the session at a logout by %s",
    async (by) => {
      const { me, logIn, logOut, renew } = await start();
      const [first, otherDevice, bob] = [await logIn(), await logIn(), await logIn("bob")];
      advanceClock(10);
      const middle = await renew(first.token);
      advanceClock(10);
      const [last, fromCookie] = [await renew(middle), await renew(first.cookie)];
      await logOut(
        { token: middle, cookie: first.cookie, password: { ...first.cookie, ...basic("ann") } }[by],
      );
      for (const ended of [first.token, middle, last, fromCookie, first.cookie]) await me(ended).expect(401);
      for (const live of [otherDevice.token, otherDevice.cookie, bob.token]) await me(live).expect(200);
      await me((await logIn()).token).expect(200);
    },
  );

  it("ends both logins when the token and the cookie are not the same one", async () => {
    const { me, logIn, logOut } = await start();
    const [one, two] = [await logIn(), await logIn()];
    await logOut({ ...one.token, ...two.cookie });
    for (const ended of [one.token, one.cookie, two.token, two.cookie]) await me(ended).expect(401);
  });

  it.each(["token", "cookie"])("logs out by %s on a route that has no validate", async (by) => {
    const { server, me, logIn } = await start();
    const login = await logIn();
    await server.post("/early-logout").expect(200);
    await server.post("/early-logout").set(login[by]).expect(200);
    for (const ended of [login.token, login.cookie]) await me(ended).expect(401);
  });

  it("ends an encrypted token", async () => {
    const { me, logIn, logOut, renew } = await start({ encryptHeader: true });
    const { token } = await logIn();
    await logOut(await renew(token));
    await me(token).expect(401, "invalidtoken");
  });

  it("ends a token of cansecurity's for its whole ten days, through any renewal of it", async () => {
    const { me, logOut, renew } = await start();
    const [token, otherDevice] = [legacy(), legacy({ iat: now() - 1 })];
    const [renewed, sibling] = [await renew(await renew(token)), await renew(token)];
    await logOut(renewed);
    await me(sibling).expect(401);
    advanceClock(899_000);
    await me(token).expect(401);
    await me(otherDevice).expect(200);
  });

  it("ends every spelling of a token that has no id", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const { me, logOut } = await start({ sessionKey: undefined, publicKey });
    const token = jwt.sign({ sub: "ann", exp: now() + 60 }, privateKey, { algorithm: "ES256" });
    // The last character has bits that no decoder reads.
    const lastBit = token.slice(0, -1) + String.fromCharCode(token.charCodeAt(token.length - 1) + 1);
    await me(bearer(mirrored(token))).expect(200);
    await logOut(bearer(token));
    for (const spelling of [token, mirrored(token), lastBit, `${token}==`])
      await me(bearer(spelling)).expect(401);
  });

  it("stays logged out when a slow request saves its session and hands out its token afterwards", async () => {
    const held = [];
    const hold = (req, _res, next) => held.push(() => next(void Object.assign(req.session, { saved: true })));
    const routes = (app, cansec) => app.get("/slow", cansec.validate, hold, ok);
    const site = await start({}, { routes });
    const { cookie } = await site.logIn();
    const slow = site.server
      .get("/slow")
      .set(cookie)
      .then((response) => response);
    await vi.waitFor(() => expect(held).toHaveLength(1));
    await site.logOut(cookie);
    held[0]();
    await site.me(bearer(tokenOf(await slow))).expect(401);
    await site.me(cookie).expect(401);
  });

  it("keeps one session id and one login for a client that always sends Basic", async () => {
    const { me, logIn } = await start();
    const { cookie, token, id } = await logIn();
    const answers = await Promise.all(Array.from({ length: 20 }, () => me({ ...cookie, ...basic("ann") })));
    const seen = answers.map((answer) => [answer.body.id, claimsOf(tokenOf(answer))["cs-login"].id]);
    expect(seen).toEqual(answers.map(() => [id, claimsOf(token.Authorization)["cs-login"].id]));
    await me(cookie).expect(200);
  });

  it("ends all of a user's logins with revokeUser, and admits a new one in the same instant", async () => {
    advanceClock(0);
    const { cansec, me, logIn, renew } = await start();
    const [one, two, bob] = [await logIn(), await logIn(), await logIn("bob")];
    const old = [one.token, one.cookie, two.token, await renew(two.cookie), legacy(), await renew(legacy())];
    await cansec.revokeUser("ann");
    const fresh = await logIn();
    for (const ended of old) await me(ended).expect(401);
    for (const live of [fresh.token, await renew(fresh.token), fresh.cookie, bob.token])
      await me(live).expect(200);
    await cansec.revokeUser("ann");
    await me(fresh.token).expect(401);
    advanceClock(899_000);
    await me(old[4]).expect(401);
  });

  it("revokes a login that was typed in another spelling", async () => {
    const { cansec, me, logIn } = await start({ validate: () => USERS.ann });
    const { token } = await logIn(" Ánn");
    await cansec.revokeUser("ann");
    await me(token).expect(401);
  });

  it("revokes a login whose old password was still being checked", async () => {
    const validate = async (_login, password) => {
      if (password) await site.cansec.revokeUser("ann");
      return USERS.ann;
    };
    const site = await start({ validate });
    await site.me((await site.logIn()).token).expect(401);
  });

  it.each(["password", "token"])(
    "does not revive a revoked cookie when its owner is back by %s",
    async (by) => {
      const { cansec, me, logIn } = await start();
      const { cookie } = await logIn();
      await cansec.revokeUser("ann");
      await me({ ...cookie, ...(by === "token" ? (await logIn()).token : basic("ann")) }).expect(200);
      await me(cookie).expect(401);
    },
  );

  it("revokes a session that cansecurity stored", async () => {
    const record = { user: USERS.ann, login: "ann", expiry: now() + 900_000 };
    const plant = reply((req) => void Object.assign(req.session, { "X-CS-Auth": record }));
    const { cansec, server, me } = await start({}, { routes: (app) => app.get("/plant", plant) });
    const cookie = cookieOf(await server.get("/plant"));
    await cansec.revokeUser("ann");
    await me(cookie).expect(401);
  });

  it("ends a login at maxSessionAge, however often it was renewed", async () => {
    advanceClock(0);
    const { me, logIn, renew } = await start({ maxSessionAge: 20, clockTolerance: 30 });
    let { token, cookie } = await logIn();
    const end = now() + 1200;
    for (const seconds of [600, 599]) {
      advanceClock(seconds);
      token = await renew(token);
      await me(cookie).expect(200);
    }
    expect(claimsOf(token.Authorization).exp).toBe(end);
    advanceClock(1);
    for (const ended of [token, cookie, legacy({ iat: now() - 1200 })]) await me(ended).expect(401);
    await me((await logIn()).token).expect(200);
  });

  it("rejects a revokeUser that names nobody", async () => {
    vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    const { cansec } = await start();
    for (const nobody of [undefined, null, { name: "ann" }, ["ann"]])
      await expect(cansec.revokeUser(nobody)).rejects.toThrow("a user, a user's id or a username");
  });
}
