import { createHash, createPublicKey, createSecretKey, type KeyObject, randomBytes } from "node:crypto";
import { badOption } from "../../core/errors.js";
import type { Warn } from "../../support/warnings.js";
import { type DecodedKey, decodeKey, isPem, type Key } from "./key-formats.js";

export { KEY, type Key } from "./key-formats.js";

export interface KeyOptions {
  /** The secret for HS256 tokens, of 32 bytes or more. With no key at all, a random one lasts until a restart. */
  sessionKey?: Key | undefined;
  /** The key that signs tokens: RSA for RS256, P-256 for ES256, or Ed25519 for EdDSA. */
  privateKey?: Key | undefined;
  /** The key that verifies them. */
  publicKey?: Key | undefined;
  /** Secrets and keys whose tokens still verify, and are renewed under the current key. */
  previousKeys?: readonly Key[] | undefined;
  /** Encrypts tokens, so that a client cannot read them. */
  encryptHeader?: boolean | undefined;
}

/** A public key, as `jwks()` lists it. */
export interface PublicJwk {
  kty: string;
  kid: string;
  alg: string;
  use: "sig";
  crv?: string;
  e?: string;
  n?: string;
  x?: string;
  y?: string;
}

/** A key with the one algorithm that it may be used for. */
export interface TokenKey {
  readonly alg: "HS256" | "RS256" | "ES256" | "EdDSA";
  readonly key: KeyObject;
  /** Absent for a secret. */
  readonly jwk?: PublicJwk;
  /** The private half of a previous pair, if that was given. It signs nothing, and only opens what it once sealed. */
  readonly privateKey?: KeyObject | undefined;
}

export interface Keys {
  readonly signing: TokenKey | undefined;
  readonly verifying: TokenKey | undefined;
  readonly previous: readonly TokenKey[];
  readonly encrypts: boolean;
  /** No key was given, so tokens are signed with one that lasts as long as the process. */
  readonly isRandom: boolean;
}

const SECRET_BYTES = 32;
const RSA_BITS = 2048;

const OWN_ADVICE = {
  pair: `A key of a pair goes in "privateKey", "publicKey" or "previousKeys".`,
  weak: "Make one with: npx cansec keygen",
};

/** `advice` ends the message for half of a key pair, and for a secret that is too short. */
export function readSecret(name: string, decoded: DecodedKey, warn: Warn, advice = OWN_ADVICE): TokenKey {
  const { secret } = decoded;
  if (!secret) {
    throw badOption(
      `"${name}" must be a shared secret, but holds half of a key pair or what looks like one. ${advice.pair}`,
    );
  }
  if (secret.length === 0) throw badOption(`"${name}" is empty. ${advice.weak}`);
  if (secret.length < SECRET_BYTES) {
    warn(`"${name}" is under ${SECRET_BYTES} bytes, so it may be guessed from any token. ${advice.weak}`);
  }
  return { alg: "HS256", key: createSecretKey(secret) };
}

export const namesOf = (alg: TokenKey["alg"]): string[] => (alg === "EdDSA" ? [alg, "Ed25519"] : [alg]);

function algorithmOf({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): TokenKey["alg"] | undefined {
  if (type === "rsa" && (details?.modulusLength ?? 0) >= RSA_BITS) return "RS256";
  if (type === "ec" && details?.namedCurve === "prime256v1") return "ES256";
  return type === "ed25519" ? "EdDSA" : undefined;
}

function describe({ type, asymmetricKeyType: kind, asymmetricKeyDetails: details }: KeyObject): string {
  const size = details?.modulusLength ? `${details.modulusLength} bits` : details?.namedCurve;
  return `a ${type} key (${kind}${size ? `, ${size}` : ""})`;
}

function readPairKey(name: string, type: "private" | "public", decoded: DecodedKey): TokenKey {
  const key = (type === "private" && decoded.privateKey) || decoded.publicKey;
  if (!key) throw badOption(`"${name}" cannot be read. ${decoded.fault}`);
  const alg = algorithmOf(key);
  if (key.type !== type || !alg) {
    throw badOption(
      `"${name}" must be a ${type} RSA key of ${RSA_BITS} bits or more, or a P-256 or Ed25519 one, but is ${describe(key)}. Make a pair with: npx cansec keygen ed25519`,
    );
  }
  if (decoded.alg !== undefined && !namesOf(alg).includes(String(decoded.alg))) {
    throw badOption(
      `"${name}" is a JWK whose "alg" is not ${alg}, the only algorithm for a key of its kind.`,
    );
  }
  const {
    crv,
    e,
    kty = "",
    n,
    x,
    y,
  } = (type === "private" ? createPublicKey(key) : key).export({ format: "jwk" });
  // The RFC 7638 thumbprint, so that every server gives one key one id.
  const members = JSON.stringify({ crv, e, kty, n, x, y });
  const kid = createHash("sha256").update(members).digest("base64url");
  return { alg, key, privateKey: decoded.privateKey, jwk: { ...JSON.parse(members), kid, alg, use: "sig" } };
}

function readPreviousKey(key: Key, at: number, warn: Warn): TokenKey[] {
  const [name, decoded] = [`previousKeys[${at}]`, decodeKey(key)];
  if (!decoded.secret || isPem(key)) return [readPairKey(name, "public", decoded)];
  // A private key in base64 may have served as "privateKey" or as "sessionKey", and is safe as both.
  const isOfPair = decoded.publicKey && algorithmOf(decoded.publicKey);
  return [readSecret(name, decoded, warn), ...(isOfPair ? [readPairKey(name, "public", decoded)] : [])];
}

export function readKeys(options: KeyOptions, warn: Warn): Keys {
  const { sessionKey, privateKey, publicKey, encryptHeader: encrypts = false } = options;
  const previous = (options.previousKeys ?? []).flatMap((key, at) => readPreviousKey(key, at, warn));
  if (privateKey === undefined && publicKey === undefined) {
    const decoded = sessionKey === undefined ? { secret: randomBytes(SECRET_BYTES) } : decodeKey(sessionKey);
    const secret = readSecret("sessionKey", decoded, warn);
    return { signing: secret, verifying: secret, previous, encrypts, isRandom: sessionKey === undefined };
  }
  if (sessionKey !== undefined) {
    throw badOption(
      `"sessionKey" cannot be combined with "privateKey" or "publicKey". Keep one kind of key, and put an old one in "previousKeys".`,
    );
  }
  if (encrypts) {
    throw badOption(
      `"encryptHeader" needs a "sessionKey". Turn it off, or use that in place of the key pair.`,
    );
  }
  const signing =
    privateKey === undefined ? undefined : readPairKey("privateKey", "private", decodeKey(privateKey));
  const verifying =
    publicKey === undefined ? undefined : readPairKey("publicKey", "public", decodeKey(publicKey));
  if (signing && verifying && signing.jwk?.kid !== verifying.jwk?.kid) {
    throw badOption(`"publicKey" does not belong to "privateKey". Derive it with: openssl pkey -pubout`);
  }
  return { signing, verifying, previous, encrypts, isRandom: false };
}

export function publicKeysOf({ signing, verifying, previous }: Keys): PublicJwk[] {
  const jwks = [signing, verifying, ...previous].flatMap((key) => key?.jwk ?? []);
  return [...new Map(jwks.map((jwk) => [jwk.kid, { ...jwk }])).values()];
}
