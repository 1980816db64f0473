import {
  createRemoteJWKSet,
  customFetch,
  decodeJwt,
  errors,
  type FetchImplementation,
  jwtVerify,
} from "jose";
import { readAtMost } from "../core/bytes.js";
import { badOption, messageOf, Unavailable } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import type { WarnOnce } from "../core/warnings.js";
import { isWhole, type Payload, REQUIRED_CLAIMS, unlessInvalid } from "./claims.js";

/** The verified claims of an identity provider's token. */
export interface IssuerClaims {
  iss: string;
  sub: string;
  exp: number;
  [claim: string]: unknown;
}

/** An identity provider whose tokens are admitted. */
export interface TrustedIssuer<User = unknown> {
  /** The token's `iss`, exactly. */
  issuer: string;
  /** The name of this API at the provider, so that a token made for another is refused. */
  audience: string | readonly string[];
  /** Where the provider publishes its keys. */
  jwksUri: string | URL;
  /** Makes the user; anything falsy refuses. `sub` is the provider's name for them, and no login of yours. */
  user: (
    claims: IssuerClaims,
  ) => User | false | null | undefined | PromiseLike<User | false | null | undefined>;
}

export interface Issuer {
  /** Gives `undefined` for a bad token, and rejects with Unavailable when the keys cannot be had. */
  readonly verify: (token: string) => Promise<Payload | undefined>;
  readonly user: (claims: Payload) => unknown;
}

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

/** jose would read an answer of any size. */
const boundedFetch: FetchImplementation = async (url, options) => {
  const response = await fetch(url, options);
  const tooLarge = (): Error => new Error(`the key set is over ${LIMITS.keySetBytes} bytes`);
  const body = await readAtMost(LIMITS.keySetBytes, response.body ?? [], tooLarge);
  if (response.status !== 200) throw new Error(`the key server answered ${response.status}`);
  return new Response(body);
};

/** jose's cooldown follows only a fetch that worked, so anyone could have us hammer a key server that is down. */
function spacedFetch(): FetchImplementation {
  let fetchedAt = Number.NEGATIVE_INFINITY;
  return async (url, options) => {
    if (Math.abs(Date.now() - fetchedAt) < LIMITS.keySetCooldownMs) throw new Error("the last fetch failed");
    fetchedAt = Date.now();
    return boundedFetch(url, options);
  };
}

function readUrl({ issuer, jwksUri }: TrustedIssuer, warnOnce: WarnOnce): URL {
  const url = URL.canParse(String(jwksUri)) ? new URL(jwksUri) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw badOption(`the "jwksUri" of the trusted issuer "${issuer}" must be a whole https:// URL.`);
  }
  if (url.protocol === "http:" && !LOOPBACK.test(url.hostname)) {
    warnOnce(
      `http ${issuer}`,
      `The keys of "${issuer}" come over plain HTTP, so whoever is on the way can swap them. Use https://.`,
    );
  }
  return url;
}

function createIssuer(trusted: TrustedIssuer, clockTolerance: number, warnOnce: WarnOnce): Issuer {
  const { issuer, audience } = trusted;
  const options = { issuer, audience: [audience].flat(), clockTolerance, requiredClaims: REQUIRED_CLAIMS };
  const keySet = createRemoteJWKSet(readUrl(trusted, warnOnce), {
    timeoutDuration: LIMITS.keySetWaitMs,
    cooldownDuration: LIMITS.keySetCooldownMs,
    [customFetch]: spacedFetch(),
  });

  async function open(token: string): Promise<Awaited<ReturnType<typeof jwtVerify>> | undefined> {
    try {
      return await jwtVerify(token, keySet, options);
    } catch (error) {
      if (error instanceof errors.JWKSMultipleMatchingKeys) {
        // A token with no `kid`, while the provider is between two keys.
        for await (const key of error) {
          const verified = await unlessInvalid(jwtVerify(token, key, options));
          if (verified) return verified;
        }
        return undefined;
      }
      if (isTokensFault(error)) return undefined;
      // A set with a broken key in it would stay in the cache for ten minutes.
      if (keySet.fresh && !keySet.coolingDown) keySet.reload().catch(() => {});
      const message = `The keys of "${issuer}" cannot be had: ${messageOf(error)}.`;
      warnOnce(`keys ${issuer}`, `${message} Its tokens get 503 meanwhile.`);
      throw new Unavailable(message, { cause: error });
    }
  }

  return {
    async verify(token) {
      const payload = (await open(token))?.payload;
      return isWhole(payload) ? payload : undefined;
    },
    user: (claims) => trusted.user({ ...claims, iss: issuer }),
  };
}

/** jose reports an answer that is not JSON with its base class. */
function isTokensFault(error: unknown): boolean {
  return (
    error instanceof errors.JOSEError && !/^ERR_(?:JOSE_GENERIC|JWKS?_INVALID|JWKS_TIMEOUT)$/.test(error.code)
  );
}

/** Finds the provider that a token names. That one alone then judges it, and our own keys never do. */
export function createIssuers(
  list: readonly TrustedIssuer[],
  own: { readonly issuer: string | undefined; readonly clockTolerance: number },
  warnOnce: WarnOnce,
): (token: string) => Issuer | undefined {
  const issuers = new Map<unknown, Issuer>();
  for (const trusted of list) {
    if (issuers.has(trusted.issuer) || trusted.issuer === own.issuer) {
      throw badOption(
        `the issuer "${trusted.issuer}" is named twice in "issuer" and "trustedIssuers". Name it once; "audience" may be a list.`,
      );
    }
    issuers.set(trusted.issuer, createIssuer(trusted, own.clockTolerance, warnOnce));
  }
  return (token) => {
    try {
      return issuers.size > 0 ? issuers.get(decodeJwt(token).iss) : undefined;
    } catch {
      return undefined;
    }
  };
}
