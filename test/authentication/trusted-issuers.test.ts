import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import express from "express";
import { SignJWT } from "jose";
import { expect, it, onTestFinished, vi } from "vitest";
import { expressFramework } from "../support/server.js";
import { loginSite } from "../support/site.js";
import {
  advanceClock,
  basic,
  bearer,
  captureWarnings,
  instance,
  KEY,
  now,
  tokenOf,
  USERS,
} from "../support/users.js";

const ISSUER = "https://id.test";

function makeKey(kid) {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return { kid, alg: "ES256", key: privateKey, jwk: { ...publicKey.export({ format: "jwk" }), kid } };
}
const [first, second] = [makeKey("first"), makeKey("second")];
const publish =
  (...keys) =>
  (res) =>
    res.end(JSON.stringify({ keys: keys.map(({ jwk }) => jwk) }));
const sign = (claims = {}, { alg, kid, key } = first) =>
  new SignJWT({ iss: ISSUER, aud: "api", sub: "ann", exp: now() + 3600, ...claims })
    .setProtectedHeader({ alg, kid })
    .sign(key);

async function start(user = ({ sub }) => ({ name: `guest ${sub}` })) {
  const provider = { answer: publish(first), fetches: 0 };
  const keyServer = createServer((_req, res) => {
    provider.fetches++;
    provider.answer(res);
  });
  await once(keyServer.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => keyServer.close().closeAllConnections());
  const jwksUri = `http://127.0.0.1:${keyServer.address().port}/keys`;
  const validate = vi.fn((login) => USERS[login]);
  const cansec = instance({ validate, trustedIssuers: [{ issuer: ISSUER, audience: "api", jwksUri, user }] });
  const server = await loginSite(expressFramework("express5", express), cansec);
  return {
    provider,
    jwksUri,
    validate,
    cansec,
    server,
    present: (token) => server.get("/me").set(bearer(token)),
  };
}

it("admits a provider's token as the mapped user: no local login, no session and no renewal", async () => {
  const { cansec, present, validate } = await start();
  const token = await sign();
  await cansec.revokeUser("ann");
  validate.mockClear();
  const response = await present(token).expect(200);
  expect(response.body).toMatchObject({ name: "guest ann", method: "token" });
  expect([tokenOf(response), response.headers["set-cookie"]]).toEqual([token, undefined]);
  expect(validate).not.toHaveBeenCalled();
});

it("ends by revokeUser the earlier tokens that map to that user's id, and no others", async () => {
  const { cansec, present } = await start(({ sub }) => ({ id: `sso:${sub}` }));
  const earlier = { iat: now() - 5 };
  await cansec.revokeUser("sso:ann");
  await present(await sign(earlier)).expect(401);
  await present(await sign({ ...earlier, sub: "bob" })).expect(200);
  await present(await sign({ iat: now() + 2 })).expect(200);
});

it.each([
  ["another audience", { aud: "other" }],
  ["no audience", { aud: undefined }],
  ["another issuer", { iss: "https://id.test/" }],
  ["no issuer", { iss: undefined }],
  ["an empty subject", { sub: "" }],
  ["no expiry", { exp: undefined }],
  ["a past expiry", { exp: now() - 1 }],
  ["an unknown key", {}, second],
  ["another key under a known kid", {}, { ...second, kid: "first" }],
  ["our own secret", {}, { alg: "HS256", key: Buffer.from(KEY) }],
])("refuses a token with %s", async (_name, claims, key) => {
  await (await start()).present(await sign(claims, key)).expect(401, "invalidtoken");
});

it("refuses whom user() refuses, and passes its error on", async () => {
  const { present } = await start(async ({ sub }) => sub === "bob" && Promise.reject(new Error("no table")));
  await present(await sign()).expect(401);
  await present(await sign({ sub: "bob" })).expect(500, "handled: no table");
});

it.each(["/logout", "/early-logout"])("ends the one token at %s, and not the local user's", async (path) => {
  const { server, present } = await start();
  const [token, other] = [await sign(), await sign({ jti: "other" })];
  const local = tokenOf(await server.get("/me").set(basic("ann")));
  await server.post(path).set(bearer(token)).expect(200);
  await present(token).expect(401);
  for (const live of [other, local]) await present(live).expect(200);
});

it("follows a rotation, without a fetch for each unknown kid", async () => {
  advanceClock(0);
  const { provider, present } = await start();
  const [old, rotated] = [await sign(), await sign({}, second)];
  await present(old).expect(200);
  for (let at = 0; at < 5; at++) await present(rotated).expect(401);
  expect(provider.fetches).toBe(1);
  provider.answer = publish(first, second);
  advanceClock(3);
  for (const token of [rotated, old, await sign({}, { ...second, kid: undefined })])
    await present(token).expect(200);
  provider.answer = publish(second);
  advanceClock(601);
  await present(old).expect(401);
});

it.each([
  ["never answers", () => {}],
  ["never finishes", (res) => res.write("{")],
  ["answers 500", (res) => res.writeHead(500).end()],
  ["redirects", (res) => res.writeHead(302, { Location: "/keys" }).end()],
  ["drops the connection", (res) => res.destroy()],
  ["answers HTML", (res) => res.end("<html>")],
  ["answers JSON with no keys", (res) => res.end("[]")],
  ["answers a broken key", publish({ jwk: { ...first.jwk, x: "AA" } })],
  ["answers too much", (res) => res.end(JSON.stringify({ keys: [first.jwk], pad: "x".repeat(2e6) }))],
])("answers 503 while the key server %s, and recovers", async (_name, answer) => {
  const warnings = captureWarnings();
  const { provider, present, server } = await start();
  const token = await sign();
  provider.answer = answer;
  await present(token).expect(503, "unavailable");
  await server.get("/me").set(basic("ann")).expect(200);
  expect(warnings).toEqual([expect.stringContaining(`The keys of "${ISSUER}" cannot be fetched`)]);
  provider.answer = publish(first);
  advanceClock(3);
  await vi.waitFor(() => present(token).expect(200));
});

it("does not ask a failing key server again for every request", async () => {
  advanceClock(0);
  captureWarnings();
  const { provider, present } = await start();
  provider.answer = (res) => res.writeHead(500).end();
  for (let at = 0; at < 5; at++) await present(await sign()).expect(503);
  expect(provider.fetches).toBe(1);
});

it("takes no key, and no address of one, from a token's header", async () => {
  const [{ present }, other] = [await start(), await start()];
  other.provider.answer = publish(second);
  for (const header of [{ jwk: second.jwk }, { jku: other.jwksUri }, { x5u: other.jwksUri }]) {
    const token = new SignJWT({ iss: ISSUER, aud: "api", sub: "ann", exp: now() + 60 });
    await present(await token.setProtectedHeader({ alg: "ES256", ...header }).sign(second.key)).expect(401);
  }
  expect(other.provider.fetches).toBe(0);
});
