import { createPrivateKey, createPublicKey, hkdfSync, KeyObject, randomBytes } from "node:crypto";
import { badOption } from "../core/errors.js";
import type { Warn } from "../core/warnings.js";

/** A key as text, as bytes, or imported already. */
export type Key = string | Uint8Array | KeyObject;

export interface KeyOptions {
  sessionKey?: Key;
  privateKey?: Key;
  publicKey?: Key;
  encryptHeader?: boolean;
}

export type Keys =
  | { readonly algorithm: "HS256"; readonly secret: Uint8Array; readonly encryption?: Uint8Array }
  | { readonly algorithm: "RS256"; readonly privateKey?: KeyObject; readonly publicKey?: KeyObject };

const SECRET_BYTES = 32;
const RSA_BITS = 2048;
// Part of the token format: another label would make every encrypted token unreadable.
const ENCRYPTION_LABEL = "cansec token encryption v1";

function readSecret(key: Key, warn: Warn): Uint8Array {
  const asymmetric = `"sessionKey" must be a shared secret. Pass an RSA key as "privateKey" or "publicKey".`;
  if (key instanceof KeyObject && key.type !== "secret") throw badOption(asymmetric);
  const secret = key instanceof KeyObject ? key.export() : Buffer.from(key);
  // Anyone who has the public key could sign with it.
  if (secret.includes("PUBLIC KEY-----")) throw badOption(asymmetric);
  const mend = "Make one with: openssl rand -hex 32";
  if (secret.length === 0) throw badOption(`"sessionKey" is empty. ${mend}`);
  if (secret.length < SECRET_BYTES) {
    warn(`"sessionKey" is under ${SECRET_BYTES} bytes, so it may be guessed from any token. ${mend}`);
  }
  return secret;
}

function importKey(name: "privateKey" | "publicKey", key: Key): KeyObject {
  if (key instanceof KeyObject) {
    return name === "publicKey" && key.type === "private" ? createPublicKey(key) : key;
  }
  // An environment variable often holds the line breaks spelt out.
  const pem = Buffer.from(key)
    .toString()
    .replace(/(?:\\r)?\\n/g, "\n");
  try {
    return name === "privateKey" ? createPrivateKey(pem) : createPublicKey(pem);
  } catch (cause) {
    throw badOption(
      `"${name}" cannot be read. Give the key's PEM text (PKCS#1 or PKCS#8, with no passphrase), not a file name.`,
      { cause },
    );
  }
}

function readRsaKey(name: "privateKey" | "publicKey", key: Key | undefined): KeyObject | undefined {
  if (key === undefined) return undefined;
  const imported = importKey(name, key);
  const type = name === "privateKey" ? "private" : "public";
  const bits = imported.asymmetricKeyDetails?.modulusLength ?? 0;
  if (imported.type !== type || imported.asymmetricKeyType !== "rsa" || bits < RSA_BITS) {
    throw badOption(
      `"${name}" must be a ${type} RSA key of ${RSA_BITS} bits or more. Make a pair with: openssl genrsa ${RSA_BITS}`,
    );
  }
  return imported;
}

export function readKeys(options: KeyOptions, warn: Warn): Keys {
  if (options.privateKey === undefined && options.publicKey === undefined) {
    const secret = readSecret(options.sessionKey ?? randomBytes(SECRET_BYTES).toString("hex"), warn);
    if (!options.encryptHeader) return { algorithm: "HS256", secret };
    const encryption = new Uint8Array(hkdfSync("sha256", secret, "", ENCRYPTION_LABEL, 32));
    return { algorithm: "HS256", secret, encryption };
  }
  if (options.sessionKey !== undefined) {
    throw badOption(`"sessionKey" cannot stand beside "privateKey" or "publicKey". Keep one kind of key.`);
  }
  if (options.encryptHeader) {
    throw badOption(
      `"encryptHeader" needs a "sessionKey". Turn it off, or use that in place of the RSA keys.`,
    );
  }
  const privateKey = readRsaKey("privateKey", options.privateKey);
  const publicKey = readRsaKey("publicKey", options.publicKey);
  if (privateKey && publicKey && !createPublicKey(privateKey).equals(publicKey)) {
    throw badOption(`"publicKey" does not belong to "privateKey". Derive it with: openssl rsa -pubout`);
  }
  return { algorithm: "RS256", privateKey, publicKey };
}
