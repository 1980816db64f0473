import express from "express";
import jwt from "jsonwebtoken";
import { expect, it } from "vitest";
import { hashPassword, passwordValidator } from "../../src/passwords.js";
import { expressFramework, reply } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import {
  basic,
  bearer,
  captureWarnings,
  claimsOf,
  instance,
  KEY,
  now,
  tokenOf,
  USERS,
} from "../support/users.js";

// Faults that users of other authentication libraries have met: tokens, forms and users.

const framework = expressFramework("express", express);
const start = (cansec = instance(), options = {}) => loginSite(framework, cansec, options);
const signed = (claims, key = KEY) => bearer(jwt.sign({ exp: now() + 60, ...claims }, key));
const passwordHash = await hashPassword("pw", { cost: 4 });

function askingInstance() {
  const asked = [];
  const validate = (login, _password) => asked.push(login) && USERS.ann;
  return { asked, cansec: instance({ validate }) };
}

it("looks nobody up for a token that names no user", async () => {
  const { asked, cansec } = askingInstance();
  const server = await start(cansec);
  for (const sub of [undefined, null, "", { $ne: null }]) {
    const token = jwt.sign(JSON.stringify({ sub, id: 1, exp: now() + 60 }), KEY);
    await server.get("/me").set(bearer(token)).expect(401);
  }
  expect(asked).toEqual([]);
});

it("looks nobody up for a form whose fields are query operators, lists or missing", async () => {
  const { asked, cansec } = askingInstance();
  const server = await start(cansec);
  for (const form of [
    "username[$ne]=&password=pw",
    "username=ann&password[$gt]=",
    "username=a&username=b&password=pw",
    "username=ann",
  ])
    await server.post("/login").type("form").send(form).expect(401);
  await server
    .post("/login")
    .send({ username: { $ne: null }, password: "pw" })
    .expect(401);
  expect(asked).toEqual([]);
});

it("refuses an expired token also on a route that needs no login", async () => {
  const server = await start();
  await server.get("/public").expect(200);
  await server
    .get("/public")
    .set(signed({ sub: "ann", exp: now() - 1 }))
    .expect(401);
});

it("passes over an empty Authorization header and another scheme's, and keeps the session", async () => {
  const browser = (await start()).browser();
  await browser.get("/me").set(basic("ann"));
  for (const value of ["", "Negotiate abc"]) await browser.get("/me").set("Authorization", value).expect(200);
});

it("finds its audience in a token's list", async () => {
  const server = await start(instance({ audience: "api" }));
  await server
    .get("/me")
    .set(signed({ sub: "ann", aud: ["userinfo", "api"] }))
    .expect(200);
  await server
    .get("/me")
    .set(signed({ sub: "ann", aud: ["userinfo"] }))
    .expect(401);
});

it("does not let an option named aud turn the audience check off in silence", async () => {
  const warnings = captureWarnings();
  const server = await start(instance({ aud: "api" }));
  await server
    .get("/me")
    .set(signed({ sub: "ann", aud: "another" }))
    .expect(401);
  expect(warnings).toEqual([expect.stringContaining('"aud"')]);
  const provider = { issuer: "https://id.test", secret: KEY, aud: "api", user: () => USERS.ann };
  expect(() => instance({ trustedIssuers: [provider] })).toThrow(/audience/);
});

it.each([undefined, (user) => user])(
  "keeps a login whose user has a BigInt id (tokenUser: %s)",
  async (tokenUser) => {
    captureWarnings();
    const users = { ann: { id: 2n ** 60n } };
    const server = await start(instance({ tokenUser }, users));
    const login = await server.get("/me").set(basic("ann")).expect(200);
    const proofs = [cookieOf(login), bearer(tokenOf(login))];
    for (const proof of proofs) await server.get("/me").set(proof).expect(200);
    users.ann = { id: 2n ** 60n + 1n };
    for (const proof of proofs) await server.get("/me").set(proof).expect(401);
  },
);

it("logs a deleted user out on every device", async () => {
  const users = { ...USERS };
  const server = await start(instance({}, users));
  const logins = [await server.get("/me").set(basic("ann")), await server.get("/me").set(basic("ann"))];
  delete users.ann;
  for (const login of logins)
    for (const proof of [cookieOf(login), bearer(tokenOf(login))])
      await server.get("/me").set(proof).expect(401);
});

it("takes an address in another case for the same user, whom revokeUser reaches", async () => {
  const findUser = (login) => login.toLowerCase() === "ann@example.com" && { id: 1, passwordHash };
  const cansec = instance({ validate: passwordValidator({ findUser }) });
  const server = await start(cansec);
  const token = bearer(tokenOf(await server.get("/me").set(basic("Ann@Example.com")).expect(200)));
  await cansec.revokeUser("ann@example.com");
  await server.get("/me").set(token).expect(401);
});

class Model {
  #row = { id: 1, notes: "private", passwordHash };
  get notes() {
    return this.#row.notes;
  }
  get passwordHash() {
    return this.#row.passwordHash;
  }
  toObject() {
    return { ...this.#row };
  }
  toJSON() {
    return this.toObject();
  }
}

class Account {
  id = 1;
  notes = "private";
  passwordHash = passwordHash;
}

it.each([Model, Account])(
  "hides a field that the app deletes from a user, and keeps the stored one (%o)",
  async (Kind) => {
    const account = new Kind();
    const check = passwordValidator({ findUser: () => account });
    const validate = async (login, password) => {
      const user = await check(login, password);
      delete user.notes;
      return user;
    };
    const forms = reply(({ user }) => [user, { ...user }, user.toObject?.() ?? user, user.notes]);
    const routes = (app, cansec) => app.get("/forms", cansec.validate, forms);
    const server = await start(instance({ validate, tokenUser: (user) => user }), { routes });
    const response = await server.get("/forms").set(basic("ann"));
    expect(response.body).toEqual([{ id: 1 }, { id: 1 }, { id: 1 }, null]);
    expect(claimsOf(tokenOf(response))["cs-user"]).toBe('{"id":1}');
    expect(account.notes).toBe("private");
  },
);

it("hides a hash in an instance that the user's toJSON passes on", async () => {
  const account = { local: new Account(), toJSON: () => ({ local: account.local }) };
  const validate = passwordValidator({ findUser: () => account, hashField: "local.passwordHash" });
  const routes = (app, cansec) =>
    app.get(
      "/user",
      cansec.validate,
      reply((req) => req.user),
    );
  const server = await start(instance({ validate }), { routes });
  await server
    .get("/user")
    .set(basic("ann"))
    .expect({ local: { id: 1, notes: "private" } });
});
