import {
  createPrivateKey,
  createPublicKey,
  type JsonWebKey,
  KeyObject,
  type webcrypto,
  X509Certificate,
} from "node:crypto";
import { types } from "node:util";
import type { OptionType } from "../../app-code/option-checks.js";
import { isObject, isPlainObject } from "../../support/fields.js";
import { faultIn, SSH_PUBLIC } from "./key-faults.js";

/** A key as text, as bytes, as a JWK, or imported already. */
export type Key =
  | string
  | Uint8Array
  | KeyObject
  | webcrypto.CryptoKey
  | webcrypto.JsonWebKey
  | { readonly [member: string]: unknown };

const isRaw = (key: unknown): key is string | Uint8Array =>
  typeof key === "string" || ArrayBuffer.isView(key);

export const KEY: OptionType = {
  expected: "a string, a Buffer, a JWK, a KeyObject or a CryptoKey",
  accepts: (value) =>
    isRaw(value) || value instanceof KeyObject || types.isCryptoKey(value) || isPlainObject(value),
};

/** Each thing that a key can be read as. */
export interface DecodedKey {
  readonly privateKey?: KeyObject | undefined;
  readonly publicKey?: KeyObject | undefined;
  /** Never there for what is, or looks like, a public key: anyone could sign with that. */
  readonly secret?: Buffer | undefined;
  /** The `alg` of a JWK. */
  readonly alg?: unknown;
  /** Why it is no half of a pair. It holds nothing of the key. */
  readonly fault?: string;
}

const PEM_BLOCK = /-----BEGIN [A-Z\d ]+-----([^-]*)-----END /g;
const PUBLIC_MARK = /(?:PUBLIC KEY|CERTIFICATE)-----|"kty"\s*:/;
const PRIVATE_MARK = /PRIVATE KEY-----|"[dk]"\s*:/;
const DER_SEQUENCE = 0x30;
const NOT_A_PAIR = "It is a shared secret, not half of a key pair.";

function firstOf<T>(...tries: (() => T)[]): T | undefined {
  for (const attempt of tries) {
    try {
      return attempt();
    } catch {
      // The next form may fit.
    }
  }
  return undefined;
}

function fromKeyObject(key: KeyObject): DecodedKey {
  if (key.type === "secret") return { secret: key.export(), fault: NOT_A_PAIR };
  return key.type === "private" ? { privateKey: key, publicKey: createPublicKey(key) } : { publicKey: key };
}

function fromJwk(jwk: JsonWebKey): DecodedKey {
  if (Array.isArray(jwk.keys)) {
    const signing = jwk.keys.filter((key) => isObject(key) && key.use !== "enc" && !key.keys);
    if (signing.length === 1) return fromJwk(signing[0]);
    return {
      fault: `It is a set of ${signing.length} signing keys. Give one, and others in "previousKeys".`,
    };
  }
  if (jwk.kty === "oct" && typeof jwk.k === "string") {
    return { secret: Buffer.from(jwk.k, "base64url"), fault: NOT_A_PAIR };
  }
  const key = firstOf(() => (jwk.d ? createPrivateKey : createPublicKey)({ key: jwk, format: "jwk" }));
  if (key) return { ...fromKeyObject(key), alg: jwk.alg };
  return {
    fault: jwk.kty ? "Its JWK lacks a member, or has a damaged one." : `It is not a JWK: it has no "kty".`,
  };
}

function fromDer(key: Buffer): KeyObject | undefined {
  // Each refusal takes OpenSSL a while, and most secrets would get all six.
  if (key[0] !== DER_SEQUENCE) return undefined;
  return firstOf(
    () => createPrivateKey({ key, format: "der", type: "pkcs8" }),
    () => createPrivateKey({ key, format: "der", type: "pkcs1" }),
    () => createPrivateKey({ key, format: "der", type: "sec1" }),
    () => createPublicKey({ key, format: "der", type: "spki" }),
    () => createPublicKey({ key, format: "der", type: "pkcs1" }),
    () => new X509Certificate(key).publicKey,
  );
}

/** Node takes PEM only with its line breaks, which environment variables lose, so it gets each block as DER. */
function fromPem(text: string): DecodedKey | undefined {
  const keys = [...text.matchAll(PEM_BLOCK)].flatMap(
    ([, body = ""]) => fromDer(Buffer.from(body, "base64")) ?? [],
  );
  const privateKey = keys.find(({ type }) => type === "private");
  const publicKey = keys.find(({ type }) => type === "public") ?? (privateKey && createPublicKey(privateKey));
  return publicKey && { privateKey, publicKey };
}

/**
 * A key's text is visible ASCII with no backslash. Dropping the rest undoes a byte-order mark, UTF-16, escapes and
 * line breaks, spelt out or not, whichever of them it has.
 */
const textOf = (bytes: Buffer): string =>
  bytes
    .toString("latin1")
    .replace(/[^ -~]/g, "")
    .replace(/\\[rn]?/g, "")
    .replace(/^[ "'`]+|[ "'`]+$/g, "");

function fromContent(bytes: Buffer): DecodedKey | undefined {
  const key = fromDer(bytes);
  if (key) return fromKeyObject(key);
  const text = textOf(bytes);
  const jwk: unknown = firstOf(() => JSON.parse(text));
  return fromPem(text) ?? (isPlainObject(jwk) ? fromJwk(jwk) : undefined);
}

function fromBytes(bytes: Buffer): DecodedKey {
  const text = textOf(bytes);
  const contents = [bytes, Buffer.from(text, "base64"), Buffer.from(text, "hex")];
  const readings = contents.map(fromContent);
  const found = readings.find(Boolean);
  const texts = contents.map(textOf).filter((content, at) => at === 0 || /-----BEGIN |"kty"/.test(content));
  const fault = found?.fault ?? faultIn(texts);
  if (PUBLIC_MARK.test(bytes.toString())) return { ...found, secret: readings[0]?.secret, fault };
  const holds = (mark: RegExp): boolean => texts.some((content) => mark.test(content));
  const looksPublic = found?.publicKey || holds(SSH_PUBLIC) || holds(PUBLIC_MARK);
  const isPublic = looksPublic && !found?.privateKey && !holds(PRIVATE_MARK);
  // A secret is its bytes as given, quotes and all: any cleaning would end the tokens that it has signed.
  return { ...found, secret: isPublic ? undefined : bytes, fault };
}

export function decodeKey(key: Key): DecodedKey {
  if (isRaw(key)) return fromBytes(Buffer.from(key));
  const imported = types.isCryptoKey(key) ? KeyObject.from(key) : key;
  const decoded = imported instanceof KeyObject ? fromKeyObject(imported) : fromJwk(imported as JsonWebKey);
  // A public key's text may have been wrapped as a secret.
  return decoded.secret && !fromBytes(decoded.secret).secret ? { fault: NOT_A_PAIR } : decoded;
}

/** Whether a key is PEM text with no wrapping. */
export const isPem = (key: Key): boolean => isRaw(key) && Buffer.from(key).includes("-----BEGIN ");
