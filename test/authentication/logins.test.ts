import cansecurity from "cansecurity";
import { MemoryStore } from "express-session";
import express from "express4";
import jwt from "jsonwebtoken";
import { describe, expect, it, vi } from "vitest";
import { expressFramework, memorySession, ok, serve } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import {
  advanceClock,
  basic,
  bearer,
  instance,
  KEY,
  now,
  tokenOf,
  USERS,
  validateAmong,
} from "../support/users.js";

const framework = expressFramework("express4", express);

async function start(options = {}, siteOptions = {}) {
  const cansec = instance(options);
  const server = await loginSite(framework, cansec, siteOptions);
  const me = (headers) => server.get("/me").set(headers);
  async function logIn(name = "ann", at = server) {
    const response = await at.get("/me").set(basic(name)).expect(200);
    return { token: bearer(tokenOf(response)), cookie: cookieOf(response) };
  }
  return { cansec, server, me, logIn, logOut: (headers) => server.post("/logout").set(headers).expect(200) };
}

describe("a login that cansecurity began", () => {
  it.each(["token", "cookie"])(
    "ends whole at a logout by its %s, and another device's goes on",
    async (by) => {
      const store = new MemoryStore();
      const old = cansecurity.init({ sessionKey: KEY, validate: validateAmong(USERS) });
      const theirs = await serve(framework, (app) => app.get("/me", old.validate, ok), {
        session: memorySession({ store }),
      });
      const { me, logIn, logOut } = await start({}, { session: memorySession({ store }) });
      const login = await logIn("ann", theirs);
      advanceClock(1);
      const other = await logIn("ann", theirs);
      await logOut(login[by]);
      advanceClock(899_000);
      for (const ended of Object.values(login)) await me(ended).expect(401);
      for (const live of Object.values(other)) await me(live).expect(200);
    },
  );

  it("is not confused with another signer's tokens that end together", async () => {
    const { me, logOut } = await start();
    const claims = { sub: "ann", exp: now() + 60, "cs-user": "{}" };
    const [one, other] = ["one", "other"].map((jti) => bearer(jwt.sign({ ...claims, jti }, KEY)));
    await logOut(one);
    await me(one).expect(401);
    await me(other).expect(200);
  });
});

describe("a session whose login a token has replaced", () => {
  it.each(["cookie", "cookie and token"])(
    "ends both at a logout by %s, whatever a slow request saves",
    async (by) => {
      const held = [];
      const hold = (req, _res, next) =>
        held.push(() => next(void Object.assign(req.session, { saved: true })));
      const routes = (app, cansec) => app.get("/slow", cansec.validate, hold, ok);
      const { server, me, logIn, logOut } = await start({}, { routes });
      const [{ cookie, token: first }, { token }] = [await logIn(), await logIn()];
      const slow = Promise.resolve(server.get("/slow").set(cookie));
      await vi.waitFor(() => expect(held).toHaveLength(1));
      for (const header of [token, {}, basic("ann"), token]) await me({ ...cookie, ...header }).expect(200);
      await logOut({ ...cookie, ...(by.includes("token") && token) });
      held[0]();
      await slow;
      for (const ended of [cookie, first, token]) await me(ended).expect(401);
    },
  );

  it("keeps its id for four of them, and then gets a new one", async () => {
    const { me, logIn } = await start();
    const { cookie } = await logIn();
    const ids = [];
    for (let at = 0; at < 5; at++) ids.push((await me({ ...cookie, ...(await logIn()).token })).body.id);
    expect(ids.map((id) => id === ids[0])).toEqual([true, true, true, true, false]);
  });
});

describe("revokeUser", () => {
  it("outlasts another signer's token of many years", async () => {
    const { cansec, me } = await start();
    const [ann, bob] = ["ann", "bob"].map((sub) => bearer(jwt.sign({ sub }, KEY, { expiresIn: "30y" })));
    await cansec.revokeUser("ann");
    advanceClock(29 * 365 * 86_400);
    await me(ann).expect(401);
    await me(bob).expect(200);
  });

  it("ends a token whose iat is in the future", async () => {
    const { cansec, me } = await start();
    const token = bearer(jwt.sign({ sub: "ann", iat: Date.now(), exp: now() + 60 }, KEY));
    await me(token).expect(200);
    await cansec.revokeUser("ann");
    await me(token).expect(401);
  });

  it("ends the spellings that a database may take for the login, and no other name", async () => {
    const { cansec, me, logIn } = await start({ validate: (name, _password) => ({ name }) });
    const logins = await Promise.all(["José", "jose", "JOSE ", "jose2", "jo.se"].map((name) => logIn(name)));
    await cansec.revokeUser("José");
    const answers = await Promise.all(logins.map(({ token }) => me(token)));
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 200, 200]);
  });
});

it.each([{ status: 401 }, { statusCode: 403 }, { output: { statusCode: 401 } }])(
  "counts a wrong password that validate refuses by throwing %o",
  async (fields) => {
    const validate = vi.fn(async (_login, _password) =>
      Promise.reject(Object.assign(new Error("no"), fields)),
    );
    const { me } = await start({ validate, throttle: { attempts: 2 } });
    for (let at = 0; at < 2; at++) await me(basic("ann", "wrong")).expect("handled: no");
    await me(basic("ann", "wrong")).expect(429);
    expect(validate).toHaveBeenCalledTimes(2);
  },
);

it.each([
  ["an empty password", "ann", "", 401],
  ["the longest login", "é".repeat(256), "pw", 200],
  ["a longer login", `${"é".repeat(256)}x`, "pw", 401],
  ["the longest password", "ann", "x".repeat(8192), 200],
  ["a longer password", "ann", "x".repeat(8193), 401],
])("answers Basic and the form alike for %s", async (_name, username, password, status) => {
  const validate = vi.fn((name, _password) => ({ name }));
  const { server, me } = await start({ validate });
  await me(basic(username, password)).expect(status);
  await server.post("/login").send({ username, password }).expect(status);
  expect(validate).toHaveBeenCalledTimes(status === 200 ? 2 : 0);
});
