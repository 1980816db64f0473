import { generateKeyPairSync } from "node:crypto";
import express from "express";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { hashPassword, passwordValidator } from "../../src/passwords.js";
import { expressFramework } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import { advanceClock, basic, bearer, KEY, tokenOf, USERS, validateAmong } from "../support/users.js";

async function start(validatorOptions = {}) {
  const passwordHash = await hashPassword("pw", { cost: 4 });
  const ann = { id: 7, name: "ann", email: "ann@example.com", passwordHash };
  const rows = [ann, { id: 8, name: "bob", email: "bob@example.com", passwordHash }];
  const findUser = (login) => rows.find(({ name, email }) => login === name || login === email);
  const cansec = init({ sessionKey: KEY, validate: passwordValidator({ findUser, ...validatorOptions }) });
  const server = await loginSite(expressFramework("express5", express), cansec);
  const logIn = (name, password = "pw") => server.get("/me").set(basic(name, password)).expect(200);
  /** By token and by session. */
  const statusesOf = (...logins) =>
    Promise.all(
      logins
        .flatMap((login) => [bearer(tokenOf(login)), cookieOf(login)])
        .map(async (headers) => (await server.get("/me").set(headers)).status),
    );
  return { ann, rows, cansec, server, logIn, statusesOf };
}

describe("revokeUser", () => {
  it.each([
    ["id", (ann) => ann.id],
    ["id as text", (ann) => String(ann.id)],
    ["name", (ann) => ann.name],
    ["address", (ann) => ann.email],
    ["object", (ann) => ann],
    ["object, which has a text of its own", (ann) => ({ ...ann, toString: () => "bob" })],
  ])("ends the logins under every name, given the user's %s", async (_name, given) => {
    const { ann, cansec, logIn, statusesOf } = await start();
    const logins = [await logIn("ann"), await logIn("ann@example.com"), await logIn("bob")];
    await cansec.revokeUser(given(ann));
    expect(await statusesOf(...logins, await logIn("ann"))).toEqual([401, 401, 401, 401, 200, 200, 200, 200]);
  });

  it("ends the logins of a user who is hidden from validate at that moment", async () => {
    const { ann, rows, cansec, logIn, statusesOf } = await start();
    const login = await logIn("ann");
    rows.shift();
    await cansec.revokeUser("ann");
    rows.push(ann);
    expect(await statusesOf(login)).toEqual([401, 401]);
  });

  it("is not escaped by a user whose id another has taken as a name", async () => {
    const { rows, cansec, logIn, statusesOf } = await start();
    const login = await logIn("ann");
    rows[1].name = "7";
    await cansec.revokeUser("7");
    expect(await statusesOf(login)).toEqual([401, 401]);
  });
});

it("takes a number for an id, and never for a name", async () => {
  const { rows, cansec, logIn, statusesOf } = await start();
  rows[1].name = "7";
  const login = await logIn("7");
  await cansec.revokeUser(7);
  expect(await statusesOf(login)).toEqual([200, 200]);
});

describe("with passwordValidator", () => {
  it("ends a user's logins when the app stores a new hash by itself", async () => {
    const { ann, logIn, statusesOf } = await start();
    const logins = [await logIn("ann"), await logIn("bob")];
    ann.passwordHash = await hashPassword("new", { cost: 4 });
    expect(await statusesOf(...logins, await logIn("ann", "new"))).toEqual([401, 401, 200, 200, 200, 200]);
  });

  it("ends nothing by a rehash", async () => {
    const rehash = vi.fn((account, passwordHash) => Object.assign(account, { passwordHash }));
    const { logIn, statusesOf } = await start({ cost: 5, rehash });
    const login = await logIn("ann");
    await vi.waitFor(() => expect(rehash).toHaveBeenCalledOnce(), { timeout: 20_000 });
    expect(await statusesOf(login)).toEqual([200, 200]);
  });
});

it("ends the cookie's login, with its token, at a logout that carries an expired token", async () => {
  const { server, logIn, statusesOf } = await start();
  advanceClock(0);
  const expired = await logIn("ann");
  advanceClock(16 * 60);
  const login = await logIn("ann");
  await server
    .post("/logout")
    .set(bearer(tokenOf(expired)))
    .set(cookieOf(login));
  expect(await statusesOf(login)).toEqual([401, 401]);
});

it("keeps a logout at a service that only verifies for as long as the signer's renewals last", async () => {
  advanceClock(0);
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const siteOf = (options) => loginSite(expressFramework("express5", express), init(options));
  const signer = await siteOf({ privateKey, publicKey, sessionExpiry: 480, validate: validateAmong(USERS) });
  const verifier = await siteOf({ publicKey });
  const first = tokenOf(await signer.get("/me").set(basic("ann")));
  advanceClock(3600);
  const renewal = tokenOf(await signer.get("/me").set(bearer(first)));
  await verifier.post("/logout").set(bearer(first)).expect(200);
  advanceClock(425 * 60);
  await signer.get("/me").set(bearer(renewal)).expect(200);
  await verifier.get("/me").set(bearer(renewal)).expect(401);
});
