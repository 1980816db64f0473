import { type KeyObject, webcrypto } from "node:crypto";
import { CompactEncrypt, compactDecrypt, errors, jwtVerify, SignJWT } from "jose";
import type { Keys } from "./keys.js";

export interface Claims {
  readonly login: string;
  /** Seconds since the epoch. */
  readonly expiry: number;
  /** `cs-user`. Ours is a string of JSON; another signer's may be anything. */
  readonly userClaim?: unknown;
}

export interface Tokens {
  /** Absent with a public key alone. */
  readonly sign?: (claims: Claims) => Promise<string>;
  /** Gives `undefined` for a token that is not ours, not whole or not current. */
  readonly verify: (token: string) => Promise<Claims | undefined>;
}

type JoseKey = KeyObject | Promise<webcrypto.CryptoKey>;

function signer(alg: string, key: JoseKey): (claims: Claims) => Promise<string> {
  return async ({ login, expiry, userClaim }) =>
    new SignJWT({ sub: login, exp: expiry, "cs-user": userClaim })
      .setProtectedHeader({ alg, typ: "JWT" })
      .setIssuedAt()
      .sign(await key);
}

async function unlessInvalid<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}

function verifier(alg: string, key: JoseKey | undefined): Tokens["verify"] {
  const options = { algorithms: [alg], requiredClaims: ["sub", "exp"] };
  return async (token) => {
    const verified = key && (await unlessInvalid(jwtVerify(token, await key, options)));
    const { sub, exp, "cs-user": userClaim } = verified?.payload ?? {};
    // JSON reads 1e999 as Infinity, a token that never ends.
    if (typeof sub !== "string" || sub === "" || exp === undefined || !Number.isFinite(exp)) return undefined;
    return { login: sub, expiry: exp, userClaim };
  };
}

function encrypted({ sign, verify }: Required<Tokens>, secret: Uint8Array): Tokens {
  const key = webcrypto.subtle.importKey("raw", secret, "AES-GCM", false, ["encrypt", "decrypt"]);
  const options = {
    keyManagementAlgorithms: ["dir"],
    contentEncryptionAlgorithms: ["A256GCM"],
    maxDecompressedLength: 0,
  };
  return {
    sign: async (claims) =>
      new CompactEncrypt(Buffer.from(await sign(claims)))
        .setProtectedHeader({ alg: "dir", enc: "A256GCM", cty: "JWT" })
        .encrypt(await key),
    verify: async (token) => {
      const decrypted = await unlessInvalid(compactDecrypt(token, await key, options));
      return decrypted && verify(Buffer.from(decrypted.plaintext).toString());
    },
  };
}

export function createTokens(keys: Keys): Tokens {
  const { algorithm } = keys;
  if (algorithm === "RS256") {
    return {
      sign: keys.privateKey && signer(algorithm, keys.privateKey),
      verify: verifier(algorithm, keys.publicKey),
    };
  }
  // jose would import a plain secret again for every token.
  const hmac = { name: "HMAC", hash: "SHA-256" };
  const key = webcrypto.subtle.importKey("raw", keys.secret, hmac, false, ["sign", "verify"]);
  const signed = { sign: signer(algorithm, key), verify: verifier(algorithm, key) };
  return keys.encryption ? encrypted(signed, keys.encryption) : signed;
}
