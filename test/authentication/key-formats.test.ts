import {
  createPublicKey,
  createSecretKey,
  generateKeyPairSync,
  webcrypto,
  X509Certificate,
} from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readKeys } from "../../src/authentication/tokens/keys.js";
import { basic, bearer, instance, KEY } from "../support/users.js";
import { authenticate } from "./support.js";

const CERTIFICATE = `-----BEGIN CERTIFICATE-----
MIIBeTCCAR+gAwIBAgIUY0oSk1Pdbp5vn+UL/jeiYomSnJMwCgYIKoZIzj0EAwIw
EjEQMA4GA1UEAwwHaWQudGVzdDAeFw0yNjEyMjMwNzE3NDRaFw0yNjEyMjQwNzE3
NDRaMBIxEDAOBgNVBAMMB2lkLnRlc3QwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNC
AAQPAkC61ngHAH2kTO5Ffet+eTEkrSTypxZ6BirPjHdis6C/Qq6wJ2nv9jJpYMAU
H0+GJBpnAFW+ee8faVtzK4N9o1MwUTAdBgNVHQ4EFgQUlU7jNmxon8KnrdhbYHtR
/AItVNUwHwYDVR0jBBgwFoAUlU7jNmxon8KnrdhbYHtR/AItVNUwDwYDVR0TAQH/
BAUwAwEB/zAKBggqhkjOPQQDAgNIADBFAiEA5prLTmOYEJ20O7KpwlXaPv92IsaR
25cZllBtD7WchEQCIAqGwHL/3EshJpIPc3DKzJ2R0rc+tTXZPBBVel0CDQ/e
-----END CERTIFICATE-----
`;
const SSH_KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAtOXhKMDdXOCbYZlMkMyI1i9bS1cqai1sTaUh59xPKi";

const PAIRS = {
  rsa: generateKeyPairSync("rsa", { modulusLength: 2048 }),
  ec: generateKeyPairSync("ec", { namedCurve: "P-256" }),
  ed25519: generateKeyPairSync("ed25519"),
};
const read = (options) => readKeys(options, () => {});
const pemOf = (key, type = key.type === "private" ? "pkcs8" : "spki") => key.export({ type, format: "pem" });
const jwkOf = (key) => key.export({ format: "jwk" });
const bodyOf = (pem) => pem.replace(/-----.*-----|\n/g, "");

const PEM_FORMS = {
  "as it is": (pem) => pem,
  "in double quotes": (pem) => `"${pem}"`,
  "in single quotes, with \\n spelt out": (pem) => `'${pem.replaceAll("\n", "\\n")}'`,
  "escaped twice": (pem) => JSON.stringify(JSON.stringify(pem)),
  "as a line of an env file": (pem) => `KEY=${JSON.stringify(pem)}`,
  "on one line with spaces": (pem) => pem.replaceAll("\n", " "),
  "with no line breaks": (pem) => pem.replaceAll("\n", ""),
  indented: (pem) => pem.replace(/^/gm, "    "),
  "with a byte-order mark and CRLF": (pem) => Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`),
  "in UTF-16": (pem) => Buffer.from(`\ufeff${pem}`, "utf16le"),
  "in big-endian UTF-16": (pem) => Buffer.from(`\ufeff${pem}`, "utf16le").swap16(),
  "in UTF-16 with no byte-order mark": (pem) => Buffer.from(pem, "utf16le"),
  "under the wrong label": (pem) => pem.replace(/(BEGIN|END) [^-]+/g, "$1 RSA PUBLIC KEY"),
  "in base64": (pem) => btoa(pem),
  "as bare base64": bodyOf,
  "as bare base64 in quotes": (pem) => `"${bodyOf(pem)}"\n`,
  "as DER": (pem) => Buffer.from(bodyOf(pem), "base64"),
  "as DER in hex": (pem) => Buffer.from(bodyOf(pem), "base64").toString("hex"),
};
const JWK_FORMS = {
  "an object": (jwk) => ({ ...jwk, kid: "theirs", use: "sig" }),
  JSON: (jwk) => JSON.stringify(jwk, null, 2),
  "JSON in quotes": (jwk) => `'${JSON.stringify(jwk)}'`,
  "JSON as a JSON string": (jwk) => JSON.stringify(JSON.stringify(jwk)),
  "JSON in UTF-16": (jwk) =>
    Buffer.from(`\ufeff${JSON.stringify({ ...jwk, kid: "clé" }, null, 2)}`, "utf16le"),
  "JSON in base64": (jwk) => btoa(JSON.stringify(jwk)),
  "a set with one signing key": (jwk) => ({ keys: [{ ...jwkOf(PAIRS.ec.publicKey), use: "enc" }, jwk] }),
};

function expectPublic(given, key) {
  expect(jwkOf(read({ publicKey: given }).verifying.key)).toEqual(jwkOf(key));
  expect(read({ previousKeys: [given] }).previous.map((one) => jwkOf(one.key))).toEqual([jwkOf(key)]);
  expect(() => read({ sessionKey: given })).toThrow("must be a shared secret");
}

function expectPrivate(given, { privateKey, publicKey }) {
  expect(jwkOf(read({ privateKey: given }).signing.key)).toEqual(jwkOf(privateKey));
  expect(jwkOf(read({ previousKeys: [given] }).previous.at(-1).key)).toEqual(jwkOf(publicKey));
}

describe("a key of a pair", () => {
  it.each(Object.entries(PEM_FORMS))("loads from PEM %s, and no public one is a secret", (_name, write) => {
    for (const pair of Object.values(PAIRS)) {
      expectPublic(write(pemOf(pair.publicKey)), pair.publicKey);
      expectPrivate(write(pemOf(pair.privateKey)), pair);
    }
    expectPublic(write(pemOf(PAIRS.rsa.publicKey, "pkcs1")), PAIRS.rsa.publicKey);
    expectPublic(write(CERTIFICATE), new X509Certificate(CERTIFICATE).publicKey);
    expectPrivate(write(pemOf(PAIRS.rsa.privateKey, "pkcs1")), PAIRS.rsa);
    expectPrivate(write(pemOf(PAIRS.ec.privateKey, "sec1")), PAIRS.ec);
  });

  it.each(Object.entries(JWK_FORMS))(
    "loads from a JWK as %s, and no public one is a secret",
    (_name, write) => {
      for (const pair of Object.values(PAIRS)) {
        expectPublic(write(jwkOf(pair.publicKey)), pair.publicKey);
        expectPrivate(write(jwkOf(pair.privateKey)), pair);
      }
    },
  );

  it("loads from a CryptoKey, and from a file that also holds a certificate", async () => {
    const { publicKey } = PAIRS.ec;
    const curve = { name: "ECDSA", namedCurve: "P-256" };
    expectPublic(
      await webcrypto.subtle.importKey("jwk", jwkOf(publicKey), curve, true, ["verify"]),
      publicKey,
    );
    const both = (CERTIFICATE + pemOf(PAIRS.ec.privateKey)).replaceAll("\n", " ");
    expect(jwkOf(read({ privateKey: both }).signing.key)).toEqual(jwkOf(PAIRS.ec.privateKey));
    expectPublic(both, createPublicKey(CERTIFICATE));
  });

  it("signs a token that another instance verifies by this one's jwks()", async () => {
    const signer = instance({ sessionKey: undefined, privateKey: jwkOf(PAIRS.ed25519.privateKey) });
    const token = (await authenticate(signer, basic("ann"))).header.split(" ")[1];
    const verifier = instance({ sessionKey: undefined, publicKey: signer.jwks() });
    expect((await authenticate(verifier, bearer(token))).status).toBe(200);
  });

  const pem = pemOf(PAIRS.rsa.privateKey);
  const locked = (type) =>
    PAIRS.rsa.privateKey.export({ type, format: "pem", cipher: "aes-256-cbc", passphrase: "pw" });
  const jwk = jwkOf(PAIRS.rsa.privateKey);

  it.each([
    ["is empty", '""'],
    ["file name", "./keys/private"],
    ["file name", "C:\\keys\\new.pem"],
    ["is a URL", "https://id.test/jwks.json"],
    ["passphrase", locked("pkcs8")],
    ["passphrase", btoa(locked("pkcs1"))],
    ["no END line", pem.split("\n")[0]],
    ["damaged", pem.split("\n").toSpliced(3, 2).join("\n")],
    ["Was it cut short?", bodyOf(pem).slice(0, 400)],
    ["OpenSSH", SSH_KEY],
    [
      "OpenSSH",
      "-----BEGIN OPENSSH PRIVATE KEY-----\nb3BlbnNzaC1rZXktdjEA\n-----END OPENSSH PRIVATE KEY-----",
    ],
    ["not valid JSON", JSON.stringify(jwk).slice(0, -9)],
    ["lacks a member", { ...jwk, n: undefined }],
    ['no "kty"', { key: pem }],
    ["set of 2", { keys: [jwk, jwk] }],
    ['"alg" is not RS256', { ...jwk, alg: "PS256" }],
    ["shared secret", { kty: "oct", k: "c2VjcmV0" }],
    ["is a public key (rsa, 2048 bits)", pemOf(PAIRS.rsa.publicKey)],
    ["(ec, secp384r1)", generateKeyPairSync("ec", { namedCurve: "P-384" }).privateKey],
  ])("names the cause, and nothing of the key: %s", (cause, privateKey) => {
    expect(() => instance({ sessionKey: undefined, privateKey })).toThrow(cause);
    expect(() => read({ privateKey })).not.toThrow(/[\w+/]{30}/);
  });
});

describe("a secret", () => {
  const bytesOf = (sessionKey) => read({ sessionKey }).signing.key.export();

  it.each([
    ["quotes", `"${KEY}"`],
    ["a line break, spelt out or not", `${KEY}\\n\n`],
    ["a byte-order mark", `\ufeff${KEY}`],
    ["base64", btoa(KEY)],
    ["JSON", `{"keys":[],"k":"${KEY}"}`],
    ["a secret JWK in base64", btoa(JSON.stringify(jwkOf(createSecretKey(KEY))))],
    ["a secret JWK with escaped quotes", JSON.stringify(JSON.stringify(jwkOf(createSecretKey(KEY))))],
    [
      "a set of private keys in base64",
      btoa(JSON.stringify({ keys: [PAIRS.rsa.privateKey, PAIRS.ec.privateKey].map(jwkOf) })),
    ],
    ["a private key", pemOf(PAIRS.ec.privateKey)],
    ["a private key in base64", btoa(pemOf(PAIRS.ec.privateKey))],
  ])("keeps every byte when it holds %s", (_name, secret) => {
    expect(bytesOf(secret)).toEqual(Buffer.from(secret));
  });

  it("keeps any other bytes too, also as a previous key", () => {
    const derLike = fc
      .uint8Array({ minLength: 1 })
      .map((bytes) => Buffer.from([0x30, bytes.length, ...bytes]));
    const secrets = fc.oneof(
      fc.string({ minLength: 1, unit: "binary" }),
      derLike,
      derLike.map((der) => der.toString("base64")),
    );
    fc.assert(
      fc.property(secrets, (secret) => {
        const { signing, previous } = read({ sessionKey: secret, previousKeys: [secret] });
        expect([signing, ...previous].map(({ key }) => key.export())).toEqual([
          Buffer.from(secret),
          Buffer.from(secret),
        ]);
      }),
    );
  });

  it("stays a secret among the previous keys when it is a private key in base64", () => {
    const secret = btoa(pemOf(PAIRS.ec.privateKey));
    const { previous } = read({ previousKeys: [secret] });
    expect([previous.map(({ alg }) => alg), previous[0].key.export().toString()]).toEqual([
      ["HS256", "ES256"],
      secret,
    ]);
  });

  it("loads from a JWK", () => {
    const jwk = jwkOf(createSecretKey(KEY));
    for (const given of [jwk, JSON.stringify(jwk)]) expect(bytesOf(given).toString()).toBe(KEY);
  });

  it.each([
    ["an SSH public key", SSH_KEY],
    ["a damaged public key", pemOf(PAIRS.rsa.publicKey).slice(0, 200)],
    ["a public key in a secret KeyObject", createSecretKey(pemOf(PAIRS.rsa.publicKey))],
    [
      "a key set in base64",
      btoa(JSON.stringify({ keys: [PAIRS.rsa.publicKey, PAIRS.ec.publicKey].map(jwkOf) })),
    ],
  ])("is never %s", (_name, key) => {
    expect(() => read({ sessionKey: key })).toThrow("must be a shared secret");
    expect(() => read({ previousKeys: [key] })).toThrow("cannot be read");
  });
});
