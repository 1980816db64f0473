import { createSecretKey, generateKeyPairSync } from "node:crypto";
import cansecurity from "cansecurity";
import express from "express4";
import jwt from "jsonwebtoken";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { expressFramework, reply, serve } from "../support/server.js";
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
  validateAmong,
} from "../support/users.js";

const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const pem = (type) => ({
  privateKey: rsa.privateKey.export({ type, format: "pem" }),
  publicKey: rsa.publicKey.export({ type: type === "pkcs8" ? "spki" : type, format: "pem" }),
});
const mapKeys = (keys, change) =>
  Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, change(key)]));
const validate = validateAmong(USERS);

const site = (cansec) =>
  serve(expressFramework("express4", express), (app) =>
    app.get(
      "/",
      cansec.validate,
      reply((req) => cansec.getUser(req)),
    ),
  );
const login = async (server) => tokenOf(await server.get("/").set(basic("ann")).expect(200));

describe.each([
  ["HS256", { sessionKey: KEY }, KEY, KEY],
  ["RS256", pem("pkcs8"), rsa.privateKey, rsa.publicKey],
])("%s tokens", (algorithm, keys, signingKey, verifyingKey) => {
  it("go both ways with cansecurity 3.2.1", async () => {
    const [theirs, ours] = [
      await site(cansecurity.init({ ...keys, validate })),
      await site(init({ ...keys, validate })),
    ];
    await ours
      .get("/")
      .set(bearer(await login(theirs)))
      .expect(200, USERS.ann);
    await theirs
      .get("/")
      .set(bearer(await login(ours)))
      .expect(200, USERS.ann);
  });

  it("go both ways with jsonwebtoken", async () => {
    const ours = await site(init({ ...keys, validate }));
    await ours
      .get("/")
      .set(bearer(jwt.sign({}, signingKey, { algorithm, subject: "bob", expiresIn: 60 })))
      .expect(200, USERS.bob);
    expect(jwt.verify(await login(ours), verifyingKey, { algorithms: [algorithm] })).toMatchObject({
      sub: "ann",
    });
  });
});

describe("keys", () => {
  it.each([
    ["PKCS#1", pem("pkcs1")],
    ["PKCS#8", pem("pkcs8")],
    ["spelt-out line breaks", mapKeys(pem("pkcs1"), (key) => key.replaceAll("\n", "\\n"))],
    ["CRLF", mapKeys(pem("pkcs8"), (key) => key.replaceAll("\n", "\r\n"))],
    ["Buffers", mapKeys(pem("pkcs8"), Buffer.from)],
    ["KeyObjects", rsa],
  ])("reads RSA keys as %s", async (_name, keys) => {
    const server = await site(init({ ...keys, validate }));
    const token = await login(server);
    expect(jwt.verify(token, rsa.publicKey).sub).toBe("ann");
    await server.get("/").set(bearer(token)).expect(200);
  });

  it.each([Buffer.from(KEY), createSecretKey(Buffer.from(KEY))])(
    "reads a secret as bytes or a KeyObject",
    async (sessionKey) => {
      expect(jwt.verify(await login(await site(instance({ sessionKey }))), KEY).sub).toBe("ann");
    },
  );

  it("works with a short secret, and warns without showing it", async () => {
    const warnings = captureWarnings();
    expect(jwt.verify(await login(await site(instance({ sessionKey: "tiny" }))), "tiny").sub).toBe("ann");
    expect(warnings).toEqual([expect.stringContaining("under 32 bytes")]);
    expect(warnings[0]).not.toContain("tiny");
  });

  it("signs and verifies nothing with a private key alone", async () => {
    const server = await site(init({ privateKey: rsa.privateKey, validate }));
    const token = await login(server);
    expect(jwt.verify(token, rsa.publicKey).sub).toBe("ann");
    await server.get("/").set(bearer(token)).expect(401);
  });

  it("echoes a token with a public key alone, and signs none", async () => {
    const server = await site(init({ publicKey: rsa.publicKey, validate }));
    const exp = now() + 7200;
    const token = jwt.sign({ sub: "ann", exp }, rsa.privateKey, { algorithm: "RS256" });
    await server.get("/").set(bearer(token)).expect(200).expect("X-CS-Auth", `success ${token} ann ${exp}`);
    expect((await server.get("/").set(basic("ann")).expect(200)).headers["x-cs-auth"]).toBeUndefined();
  });
});

describe("encryptHeader", () => {
  it("gives a JWE that only servers with the key can read", async () => {
    const token = await login(await site(instance({ encryptHeader: true })));
    const parts = token.split(".").map((part) => Buffer.from(part, "base64url").toString("latin1"));
    expect(JSON.parse(parts[0])).toEqual({ alg: "dir", enc: "A256GCM", cty: "JWT" });
    expect(parts.join()).not.toMatch(/eyJ|admin/);
    await (await site(instance({ encryptHeader: true }))).get("/").set(bearer(token)).expect(200, USERS.ann);
    await (await site(instance({ encryptHeader: true, sessionKey: `${KEY}!` })))
      .get("/")
      .set(bearer(token))
      .expect(401);
  });

  it("refuses a plain token, and one that was changed", async () => {
    const server = await site(instance({ encryptHeader: true }));
    const parts = (await login(server)).split(".");
    const changed = parts.map((_part, index) => parts.with(index, `AAAA${parts[index]}`).join("."));
    for (const token of [...changed, await login(await site(instance()))])
      await server.get("/").set(bearer(token)).expect(401);
  });

  it("keeps the header within 4 kB", async () => {
    captureWarnings();
    const server = await site(instance({ encryptHeader: true }, { ann: { bio: "x".repeat(2400) } }));
    expect((await login(server)).length).toBeLessThan(1000);
  });
});

describe("cs-user", () => {
  const claimFor = async (user) =>
    JSON.parse(
      claimsOf(await login(await site(instance({ tokenUser: (whole) => whole }, { ann: user }))))["cs-user"],
    );
  const bcrypt = `$2y$10$${"a".repeat(53)}`;

  it("holds no password hash, under any name or at any depth", async () => {
    const warnings = captureWarnings();
    const user = {
      id: 1,
      password: bcrypt,
      bytes: Buffer.from(bcrypt),
      login: {
        a: "$argon2id$v=19$m=65536,t=3,p=4$c2FsdA$aGFzaA",
        s: "$scrypt$ln=16,r=8,p=1$c2FsdA$aGFzaA",
        w: "scrypt:32768:8:1$salt$00",
      },
      history: [`{bcrypt}${bcrypt}`, "kept"],
      price: "$2.50",
    };
    expect(await claimFor(user)).toEqual({ id: 1, login: {}, history: ["kept"], price: "$2.50" });
    expect(warnings).toEqual([]);
  });

  it("keeps a field that is only named like a password, and warns once", async () => {
    const warnings = captureWarnings();
    const user = { pass: "1234", passport: "X1", nested: { password: "hunter2" } };
    expect(await claimFor(user)).toEqual(user);
    expect(warnings).toEqual([expect.stringContaining('"pass"')]);
    expect(warnings[0]).not.toContain("1234");
  });
});
