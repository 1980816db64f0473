// The known faults of JWT code, by the sections of RFC 8725. A provider's tokens are in trusted-issuers.test.ts.
import { generateKeyPairSync, hkdfSync, sign } from "node:crypto";
import { CompactEncrypt } from "jose";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { bearer, KEY, now } from "../support/users.js";
import { authenticate, encode, forge } from "./support.js";

const good = { sub: "ann", exp: now() + 600 };
const rsa = generateKeyPairSync("rsa", { modulusLength: 2048 });
const [ours, theirs] = [0, 1].map(() => generateKeyPairSync("ec", { namedCurve: "P-256" }));

async function statusOf(token, options = { sessionKey: KEY }) {
  const cansec = init({ ...options, validate: (login, _password) => ({ login }) });
  return (await authenticate(cansec, bearer(token))).status;
}

function signed(header, { privateKey: key }, dsaEncoding = "ieee-p1363", claims = good) {
  const input = `${encode(header)}.${encode(claims)}`;
  return `${input}.${sign("sha256", Buffer.from(input), { key, dsaEncoding }).toString("base64url")}`;
}

it("admits good tokens that are made as the bad ones below are", async () => {
  expect(await statusOf(forge(good))).toBe(200);
  expect(await statusOf(signed({ alg: "ES256" }, ours), ours)).toBe(200);
  expect(await statusOf(signed({ alg: "RS256" }, rsa), rsa)).toBe(200);
});

describe("3.1 and 3.2: the key fixes the algorithm", () => {
  it.each(["none", "None", "NONE", "", null, ["HS256"], "hs256", "HS512", "RS256"])(
    "refuses alg %j",
    async (alg) => {
      const unsigned = `${encode({ alg })}.${encode(good)}.`;
      for (const token of [unsigned, forge(good, { alg }), forge(good, { alg }, KEY, "sha512")]) {
        expect(await statusOf(token)).toBe(401);
      }
      expect(await statusOf(unsigned, rsa)).toBe(401);
    },
  );

  it.each([
    { type: "spki", format: "pem" },
    { type: "pkcs1", format: "pem" },
    { type: "spki", format: "der" },
  ])("refuses a token signed with the public key, as %o, for a secret", async (form) => {
    const token = forge(good, undefined, rsa.publicKey.export(form));
    for (const keys of [rsa, { sessionKey: KEY, previousKeys: [rsa.publicKey] }])
      expect(await statusOf(token, keys)).toBe(401);
  });
});

describe("3.3 and 3.4: every operation is checked", () => {
  const [header, payload, signature] = forge(good).split(".");

  it.each([
    ["no signature", `${header}.${payload}.`],
    ["half a signature", `${header}.${payload}.${signature.slice(0, 20)}`],
    ["another payload", `${header}.${encode({ ...good, sub: "root" })}.${signature}`],
    ["a part too many", `${forge(good)}.`],
    ["another key", forge(good, undefined, `${KEY}!`)],
    ["an empty key", forge(good, undefined, "")],
    ["an unknown crit", forge(good, { alg: "HS256", crit: ["x"], x: 1 })],
    ["an unencoded payload", forge(good, { alg: "HS256", crit: ["b64"], b64: false })],
    ["a header that is null", forge(good, "null")],
    ["junk", "é.\t.%"],
  ])("refuses %s", async (_name, token) => expect(await statusOf(token)).toBe(401));

  it("refuses an ECDSA signature of zeros, or in DER", async () => {
    const zeros = `${encode({ alg: "ES256" })}.${payload}.${Buffer.alloc(64).toString("base64url")}`;
    for (const token of [zeros, signed({ alg: "ES256" }, ours, "der")])
      expect(await statusOf(token, ours)).toBe(401);
  });
});

describe("3.3 and 3.6: encrypted tokens", () => {
  const cipher = new Uint8Array(hkdfSync("sha256", KEY, "", "cansec token encryption v1", 32));

  it.each([
    ["as we make them", 200, forge(good), {}],
    ["compressed", 401, forge(good), { zip: "DEF" }],
    ["around bare claims", 401, JSON.stringify(good), {}],
    ["around a forged token", 401, forge(good, undefined, "other"), {}],
    ["under a wrapped key", 401, forge(good), { alg: "A256KW" }],
    ["under a key that costs work to derive", 401, forge(good), { alg: "PBES2-HS256+A128KW" }],
    ["in another cipher", 401, forge(good), { enc: "A128CBC-HS256" }],
  ])("%s get %i", async (_name, status, content, header) => {
    const token = await new CompactEncrypt(Buffer.from(content))
      .setProtectedHeader({ alg: "dir", enc: "A256GCM", ...header })
      .encrypt(cipher);
    expect(await statusOf(token, { sessionKey: KEY, encryptHeader: true })).toBe(status);
  });
});

describe("3.7 and 3.8: the form of the claims", () => {
  it.each([
    ["no sub", { exp: good.exp }],
    ...["", 7, ["ann"], { $ne: null }, null].map((sub) => [
      `the sub ${JSON.stringify(sub)}`,
      { ...good, sub },
    ]),
    ["no exp", { sub: "ann" }],
    ...[String(good.exp), [good.exp], true, null].map((exp) => [
      `an exp of type ${typeof exp}`,
      { ...good, exp },
    ]),
    ["an endless exp", '{"sub":"ann","exp":1e999}'],
    ["an endless iat", `{"sub":"ann","exp":${good.exp},"iat":1e999}`],
    ["a past exp", { ...good, exp: now() - 1 }],
    ["a future nbf", { ...good, nbf: good.exp }],
    ["an nbf that is text", { ...good, nbf: "0" }],
    ["an iat that is text", { ...good, iat: "0" }],
    ["claims under __proto__", `{"__proto__":${JSON.stringify(good)}}`],
    ["a list for a payload", [good]],
    ["a payload that is no JSON", "{"],
    ["a payload in UTF-16", Buffer.from(JSON.stringify(good), "utf16le").toString("latin1")],
  ])("refuses %s", async (_name, payload) => expect(await statusOf(forge(payload))).toBe(401));
});

describe("3.8 and 3.9: the issuer and the audience", () => {
  it.each([
    [{}, 200],
    [{ aud: ["other", "api"] }, 200],
    ...[undefined, "them", "US", ["us"]].map((iss) => [{ iss }, 401]),
    ...[undefined, "other", "api2", [], [["api"]]].map((aud) => [{ aud }, 401]),
  ])("%j gets %i", async (claims, status) => {
    const token = forge({ ...good, iss: "us", aud: "api", ...claims });
    expect(await statusOf(token, { sessionKey: KEY, issuer: "us", audience: "api" })).toBe(status);
  });
});

describe("3.10: the header is not believed", () => {
  it.each([
    { jwk: theirs.publicKey.export({ format: "jwk" }) },
    { jku: "https://keys.test/" },
    { x5u: "https://keys.test/" },
    { x5c: [theirs.publicKey.export({ type: "spki", format: "der" }).toString("base64")] },
    { kid: "__proto__" },
  ])("takes no key from header %#", async (header) => {
    const fetched = vi.spyOn(globalThis, "fetch").mockRejectedValue(new Error("no fetch was expected"));
    expect(await statusOf(signed({ alg: "ES256", ...header }, theirs), ours)).toBe(401);
    expect(fetched).not.toHaveBeenCalled();
  });
});

describe("3.11 and 3.12: a token that was made for something else", () => {
  const cipher = new Uint8Array(hkdfSync("sha256", KEY, "", "cansec token encryption v1", 32));
  const encrypt = (token) =>
    new CompactEncrypt(Buffer.from(token)).setProtectedHeader({ alg: "dir", enc: "A256GCM" }).encrypt(cipher);
  const ways = {
    "the plain HS256 header": (claims, header) =>
      statusOf(forge(claims, { alg: "HS256", typ: "JWT", ...header })),
    "a header that only jose reads": (claims, header) =>
      statusOf(forge(claims, { alg: "HS256", kid: "a", ...header })),
    "a previous key": (claims, header) =>
      statusOf(forge(claims, { alg: "HS256", ...header }), { sessionKey: `${KEY}!`, previousKeys: [KEY] }),
    "a key pair": (claims, header) =>
      statusOf(signed({ alg: "ES256", ...header }, ours, undefined, claims), ours),
    encryption: async (claims, header) =>
      statusOf(await encrypt(forge(claims, { alg: "HS256", ...header })), {
        sessionKey: KEY,
        encryptHeader: true,
      }),
  };

  it.each(Object.entries(ways))("is refused with %s", async (_way, present) => {
    expect(await present(good)).toBe(200);
    expect(await present(good, { typ: "reset+jwt" })).toBe(401);
    for (const claims of [
      { aud: "billing" },
      { aud: ["billing"] },
      { iss: "billing" },
      { cnf: { jkt: "a thumbprint" } },
      { events: { "http://schemas.openid.net/event/backchannel-logout": {} } },
    ])
      expect([claims, await present({ ...good, ...claims })]).toEqual([claims, 401]);
  });
});

describe("size", () => {
  const ofLength = (length) => forge({ ...good, pad: "x".repeat(Math.floor(((length - 65) * 3) / 4) - 39) });

  it("admits a token of 16,384 characters, and refuses a longer one", async () => {
    const tokens = [ofLength(16_384), ofLength(16_385)];
    expect(tokens.map(({ length }) => length)).toEqual([16_384, 16_385]);
    expect([await statusOf(tokens[0]), await statusOf(tokens[1])]).toEqual([200, 401]);
  });

  it("does not echo a token that is too long for the response header", async () => {
    const input = `${encode({ alg: "RS256" })}.${encode({ ...good, "cs-user": { bio: "x".repeat(4000) } })}`;
    const token = `${input}.${sign("sha256", Buffer.from(input), rsa.privateKey).toString("base64url")}`;
    const answer = await authenticate(init({ publicKey: rsa.publicKey }), bearer(token));
    expect(answer).toMatchObject({ status: 200, header: undefined });
  });
});
