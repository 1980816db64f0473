import express from "express";
import jwt from "jsonwebtoken";
import { expect, it } from "vitest";
import { createAuthentication } from "../../src/authentication/authentication.js";
import { nodeFramework } from "../../src/frameworks/node/adapter.js";
import { createWarnOnce } from "../../src/support/warnings.js";
import { expressFramework, reply, serve } from "../support/server.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, claimsOf, KEY, now, tokenOf } from "../support/users.js";

async function start() {
  const account = { version: "v1" };
  const accounts = async (name, password = "pw") => ({ user: password === "pw" && { name }, ...account });
  const warnOnce = createWarnOnce();
  const { logins } = createAuthentication(
    { sessionKey: KEY },
    {
      warnOnce,
      summaryOf: (user) => user,
      lookUpUser: accounts,
      idOf: () => undefined,
    },
  );
  const onRefusal = ({ status, reason }, _req, res) => res.status(status).end(reason);
  const validate = nodeFramework.adapt((exchange) => logins.validate(exchange), {
    challenge: "Bearer",
    onRefusal,
    warnOnce,
  });
  const build = (app) =>
    app.get(
      "/",
      validate,
      reply((req) => req.user?.name),
    );
  const server = await serve(expressFramework("express5", express), build, { session: true });
  return { account, get: (...headers) => server.get("/").set(Object.assign({}, ...headers)) };
}

const loginOf = (response) => claimsOf(tokenOf(response))["cs-login"];

it("ends a login's token, its renewals and its session when the account's version changes", async () => {
  const { account, get } = await start({ renewAfter: 0 });
  const login = await get(basic("ann"));
  const renewed = await get(bearer(tokenOf(await get(cookieOf(login))))).expect(200, '"ann"');
  expect(loginOf(renewed).version).toBe("v1");
  account.version = "v2";
  for (const response of [login, renewed]) await get(bearer(tokenOf(response))).expect(401, "login-ended");
  await get(cookieOf(login)).expect(200, "null");
});

it("refuses a token that has no version", async () => {
  const { get } = await start();
  await get(bearer(jwt.sign({ sub: "ann", exp: now() + 60 }, KEY))).expect(401, "login-ended");
});

it.each(["password", "token"])(
  "gives an outdated session a new id and login at the next %s",
  async (kind) => {
    const { account, get } = await start();
    const old = await get(basic("ann"));
    account.version = "v2";
    const proof = kind === "token" ? bearer(tokenOf(await get(basic("ann")))) : basic("ann");
    const next = await get(proof, cookieOf(old)).expect(200);
    expect(loginOf(next).id).not.toBe(loginOf(old).id);
    expect(cookieOf(next)).not.toEqual(cookieOf(old));
    await get(cookieOf(next)).expect(200, '"ann"');
  },
);
