import { createPrivateKey, createPublicKey, type JsonWebKey, KeyObject, type webcrypto } from "node:crypto";
import { types } from "node:util";
import type { OptionType } from "../../app-code/option-checks.js";
import { isObject, isPlainObject } from "../../support/fields.js";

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
const SSH_PUBLIC = /(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-nistp\d+) AAAA|BEGIN SSH2 PUBLIC KEY/;
const PUBLIC_MARK = /(?:PUBLIC KEY|CERTIFICATE)-----|"kty"\s*:/;
const PRIVATE_MARK = /PRIVATE KEY-----|"[dk]"\s*:/;
const DER_SEQUENCE = 0x30;
const NOT_A_PAIR = "It is a shared secret, not half of a key pair.";

const FAULTS: readonly (readonly [RegExp, string])[] = [
  [/^$/, "It is empty. Is its environment variable set?"],
  [
    /BEGIN ENCRYPTED|,ENCRYPTED/,
    "It has a passphrase. Give createPrivateKey({ key, passphrase }) in its place.",
  ],
  [/BEGIN OPENSSH/, "It is in OpenSSH's format. Give PEM, as from: npx cansec keygen ed25519"],
  [SSH_PUBLIC, "It is in OpenSSH's format. Give PEM, as from: ssh-keygen -e -m PKCS8"],
  [/-----BEGIN [^-]+-----[^-]*-----END /, "Its PEM text is damaged, or holds no key."],
  [
    /-----BEGIN /,
    "Its PEM text has no END line. In an env file, put quotes around a value of several lines.",
  ],
  [/^\{/, "It starts like a JWK, but is not valid JSON."],
  [/^https?:\/\//, `It is a URL. A provider's key set goes in "trustedIssuers", as "jwksUri".`],
  [
    /^(?:[.~]{0,2}\/.{0,200}|.{1,200}\.[a-z\d]{2,4})$/is,
    "It looks like a file name. Give the file's content.",
  ],
];

function firstOf<T>(...tries: (() => T)[]): T | undefined {
  for (const attempt of tries) {
    try {
      return attempt();
    } catch {
      // The next form may fit. Node's message is dropped, since it can quote the key.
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

/** The label is not trusted: people put one of their own around the bare key from an admin page. */
function fromDer(key: Buffer): KeyObject | undefined {
  if (key[0] !== DER_SEQUENCE) return undefined;
  const lines = key.toString("base64").replace(/.{1,64}/g, "$&\n");
  return firstOf(
    ...(["pkcs8", "pkcs1", "sec1"] as const).map(
      (type) => () => createPrivateKey({ key, format: "der", type }),
    ),
    ...(["spki", "pkcs1"] as const).map((type) => () => createPublicKey({ key, format: "der", type })),
    () => createPublicKey(`-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----`),
  );
}

function fromPem(pem: string): DecodedKey | undefined {
  const blocks = [...pem.matchAll(PEM_BLOCK)].flatMap(
    ([, body = ""]) => fromDer(Buffer.from(body, "base64")) ?? [],
  );
  // Node chooses first among several blocks, such as a certificate chain with its private key.
  const privateKey = firstOf(() => createPrivateKey(pem)) ?? blocks.find(({ type }) => type === "private");
  const publicKey = firstOf(() => createPublicKey(pem)) ?? (blocks[0] && fromKeyObject(blocks[0]).publicKey);
  return publicKey && { privateKey, publicKey };
}

/** Undoes what files and environment variables add: UTF-16, a byte-order mark, quotes and spelt-out line breaks. */
function textOf(bytes: Buffer): string {
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  return bytes
    .toString(isUtf16 ? "utf16le" : "utf8")
    .trim()
    .replace(/^(["'`])(.*)\1$/s, "$2")
    .replace(/\\{1,4}[rn]/g, (spelt) => (spelt.endsWith("n") ? "\n" : ""))
    .replace(/\\"/g, '"')
    .trim();
}

function fromLayer(bytes: Buffer): DecodedKey | undefined {
  const key = fromDer(bytes);
  if (key) return fromKeyObject(key);
  const text = textOf(bytes);
  if (text.includes("-----BEGIN ")) return fromPem(text);
  const jwk: unknown = firstOf(() => JSON.parse(text));
  return isPlainObject(jwk) ? fromJwk(jwk) : undefined;
}

function fromBytes(bytes: Buffer): DecodedKey {
  const text = textOf(bytes);
  const layers = [bytes, Buffer.from(text, "base64"), Buffer.from(text, "hex")];
  const readings = layers.map(fromLayer);
  const found = readings.find((reading) => reading?.publicKey) ?? readings.find(Boolean);
  const texts = layers.map(textOf).filter((layer, at) => at === 0 || /-----BEGIN |"kty"/.test(layer));
  const fault =
    found?.fault ??
    FAULTS.find(([pattern]) => texts.some((layer) => pattern.test(layer)))?.[1] ??
    "It is not a PEM key, a JWK, a certificate or the base64 of one. Was it cut short?";
  if (PUBLIC_MARK.test(bytes.toString())) return { ...found, secret: readings[0]?.secret, fault };
  const holds = (mark: RegExp): boolean => texts.some((layer) => mark.test(layer));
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
