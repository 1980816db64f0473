import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it } from "vitest";
import { init } from "../src/index.js";
import { captureWarnings, KEY } from "./support/users.js";

const pair = (modulusLength) => generateKeyPairSync("rsa", { modulusLength });
const { privateKey, publicKey } = pair(2048);

describe("init", () => {
  it("needs no options, and takes null for one that is not given", () => {
    const warnings = captureWarnings();
    for (const options of [
      undefined,
      {},
      { sessionKey: null, privateKey: null, fields: null, validate: null, loader: null },
    ]) {
      expect(init(options).validate).toHaveLength(3);
    }
    expect(warnings).toEqual([]);
  });

  it.each([
    [{ validate: "fn" }, '"validate" of init() must be a function'],
    [{ sessionExpiry: "15" }, '"sessionExpiry"'],
    [{ sessionExpiry: 0 }, '"sessionExpiry"'],
    [{ expiry: Number.POSITIVE_INFINITY }, '"expiry"'],
    [{ expiry: 1, sessionExpiry: 2 }, "Give only one"],
    [{ sessionKey: "" }, '"sessionKey" is empty'],
    [{ sessionKey: Buffer.alloc(0) }, '"sessionKey" is empty'],
    [{ sessionKey: 12345 }, '"sessionKey"'],
    [{ sessionKey: publicKey }, "shared secret"],
    [{ sessionKey: publicKey.export({ type: "spki", format: "pem" }) }, "shared secret"],
    [{ sessionKey: KEY, privateKey }, "cannot be combined with"],
    [{ sessionKey: KEY, publicKey }, "cannot be combined with"],
    [{ privateKey: "keys/private.pem" }, '"privateKey" cannot be read'],
    [{ publicKey: "" }, '"publicKey" cannot be read'],
    [{ privateKey: publicKey }, "private RSA key"],
    [{ privateKey: pair(1024).privateKey }, "2048 bits"],
    [{ publicKey: generateKeyPairSync("ec", { namedCurve: "P-384" }).publicKey }, "or a P-256"],
    [{ privateKey, publicKey: pair(2048).publicKey }, "does not belong"],
    [{ privateKey, encryptHeader: true }, '"encryptHeader" needs'],
    [{ encryptHeader: "true" }, '"encryptHeader"'],
    [{ authHeader: "X Auth" }, '"authHeader"'],
    [{ challenge: "Basic\r\nX: y" }, '"challenge"'],
    [{ fields: { id: 1 } }, '"fields.id"'],
    [{ sessionKey: publicKey.export({ type: "spki", format: "der" }) }, "half of a key pair"],
    [{ previousKeys: [undefined] }, '"previousKeys"'],
    [{ previousKeys: [""] }, '"previousKeys[0]" is empty'],
    [{ maxSessionAge: 0 }, '"maxSessionAge"'],
    [{ renewAfter: 900 }, '"renewAfter" (seconds) must be shorter'],
    [{ clockTolerance: "5s" }, '"clockTolerance"'],
    [{ audience: [] }, '"audience"'],
    [{ throttle: { attempts: 0 } }, '"throttle.attempts"'],
    [{ trustedOrigins: ["app.example.com"] }, "is not an origin"],
    [{ trustedOrigins: ["https://*.example.com"] }, "is not an origin"],
    [{ trustedOrigins: ["https://example.com/app"] }, "is not an origin"],
    [{ state: {} }, "redisState(client)"],
    [
      { trustedIssuers: [{ issuer: "a", jwksUri: "https://a.test", user() {} }] },
      '"trustedIssuers[0].audience"',
    ],
    [{ trustedIssuers: [{ issuer: "a", audience: "b", jwksUri: "keys.json", user() {} }] }, "https:// URL"],
    [
      { issuer: "a", trustedIssuers: [{ issuer: "a", audience: "b", jwksUri: "https://a.test", user() {} }] },
      "named twice",
    ],
    [{ params: "user" }, '"params"'],
    [{ loader: { group: {} } }, 'loader "group"'],
    [{ loader: "./no/such/module.js" }, "cannot be loaded"],
    ["a key", "must be an object"],
  ])("throws for bad options %#: %s", (options, message) => {
    expect(() => init(options)).toThrow(
      expect.objectContaining({ code: "CANSEC_BAD_OPTION", message: expect.stringContaining(message) }),
    );
  });

  it.each([
    [{ maxSesionAge: 60 }, "maxSessionAge"],
    [{ sessionkey: KEY }, "sessionKey"],
    [{ fields: { role: "group" } }, "fields.roles"],
    [{ throttle: { atempts: 3 } }, "throttle.attempts"],
  ])("throws for the near miss in %j, and names %s", (options, meant) => {
    expect(() => init(options)).toThrow(`Did you mean "${meant}"?`);
  });

  it.each([
    [{ colour: "blue" }, 'no option "colour"'],
    [{ sessionKey: "short" }, "under 32 bytes"],
    [{ sessionKey: undefined }, "has no value"],
  ])("warns of %j, and throws for it under strict", (options, message) => {
    const warnings = captureWarnings();
    init(options);
    expect(() => init({ ...options, strict: true })).toThrow(message);
    expect(warnings).toEqual([expect.stringContaining(message)]);
  });
});

describe("a guard's arguments", () => {
  it.each([
    ["restrictToRoles", [], "the roles of restrictToRoles()"],
    ["restrictToRoles", [[]], "an empty array"],
    ["restrictToRoles", [{}, {}, () => {}], "the roles of restrictToRoles()"],
    ["restrictToSelfOrRoles", [["admin", undefined]], "the roles"],
    ["restrictToParam", [""], "the parameters"],
    ["restrictToParamOrRoles", ["id"], "the roles"],
    ["restrictToField", ["owner"], "must be a function"],
    ["restrictToFieldOrRoles", ["owner", () => {}], "the roles"],
    ["ifParam", ["secret"], "the value"],
    ["setUnauthenticatedCode", [302], "must be an object"],
    ["setUnauthenticatedCode", [{ code: "302" }], '"code"'],
    ["setUnauthenticatedCode", [{ location: "/a\nb" }], '"location"'],
  ])("fail at start-up for %s %j", (name, args, message) => {
    expect(() => init()[name](...args)).toThrow(message);
  });
});

it("warns of a sessionKey whose environment variable is not set", () => {
  const warnings = captureWarnings();
  init({});
  expect(warnings).toEqual([]);
  init({ sessionKey: undefined });
  expect(warnings).toEqual([expect.stringContaining("environment variable")]);
});
