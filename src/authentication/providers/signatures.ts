import type { KeyObject } from "node:crypto";
import type { CryptoKey, JWTVerifyOptions, JWTVerifyResult, ProtectedHeaderParameters } from "jose";
import { badOption, messageOf, Unavailable } from "../../core/errors.js";
import { LIMITS } from "../../core/limits.js";
import { asList } from "../../support/one-or-more.js";
import type { Warn, WarnOnce } from "../../support/warnings.js";
import { BAD_SIGNATURE, InvalidToken, MALFORMED, orInvalid } from "../tokens/invalid-token.js";
import { loadJose } from "../tokens/jose.js";
import { decodeKey } from "../tokens/key-formats.js";
import { readSecret } from "../tokens/keys.js";
import { type KeyGroups, KeySet } from "./key-set.js";
import { discoveredSource, type KeySource, listedSource } from "./key-sources.js";
import type { TrustedIssuer } from "./options.js";
import { quoted } from "./quoted.js";
import { isTemplate, keyServes, tenantIn } from "./tenants.js";
import { unverifiedClaims, unverifiedHeader } from "./unverified.js";

type Opened = JWTVerifyResult | InvalidToken;

/** Checks a token's signature, `exp` and `nbf`. Rejects with Unavailable when the keys cannot be had. */
export type OpenToken = (token: string) => Promise<Opened>;

export interface OpenerSettings {
  /** The key that signs the instance's own tokens. */
  readonly ownKey: KeyObject | undefined;
  readonly clockTolerance: number;
  /** For start-up. Under `strict` it throws. */
  readonly warn: Warn;
  readonly warnOnce: WarnOnce;
}

interface Attempt {
  readonly token: string;
  readonly header: ProtectedHeaderParameters;
  readonly tenant: string | undefined;
  readonly options: JWTVerifyOptions;
}

const HMAC = /^HS(?:256|384|512)$/;
const NO_KEY = Symbol("no key");
const SECRET_ADVICE = {
  pair: `A provider's public keys come from "jwksUri".`,
  weak: "Set a longer one at the provider.",
};

const refusedAlgorithm = (alg: unknown, why: string): InvalidToken =>
  new InvalidToken(`The token's "alg" is ${quoted(alg)}, ${why}.`);

async function* keysFor({ header, tenant }: Attempt, groups: KeyGroups): AsyncIterable<CryptoKey> {
  const { errors } = await loadJose();
  for (const [keyIssuer, find] of groups) {
    if (tenant !== undefined && !keyServes(keyIssuer, tenant)) continue;
    try {
      yield await find(header);
    } catch (error) {
      // Several keys fit a token with no `kid`, while the provider is between two.
      if (error instanceof errors.JWKSMultipleMatchingKeys) yield* error;
      else if (!(error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JOSENotSupported))
        throw error;
    }
  }
}

/** Rejects where this set cannot judge the token, so that another may. */
async function openWith(attempt: Attempt, groups: KeyGroups): Promise<Opened> {
  const { jwtVerify } = await loadJose();
  let miss: unknown = NO_KEY;
  for await (const key of keysFor(attempt, groups)) {
    const opened = await orInvalid(jwtVerify(attempt.token, key, attempt.options));
    if (opened !== BAD_SIGNATURE) return opened;
    miss = opened;
  }
  throw miss;
}

/** The first answer, so that a set that is down delays no other's tokens. Otherwise, why each set gave none. */
function openWithAny(attempt: Attempt, sets: Promise<KeyGroups>[]): Promise<Opened | unknown[]> {
  return Promise.any(sets.map(async (groups) => openWith(attempt, await groups))).catch(
    (misses: AggregateError) => misses.errors,
  );
}

/** Rejects with the cause when a set that may hold the key cannot be had. */
async function openWithSets(attempt: Attempt, sets: readonly KeySet[]): Promise<Opened> {
  const { kid, alg } = attempt.header;
  let result = await openWithAny(
    attempt,
    sets.map((set) => set.current()),
  );
  if (!Array.isArray(result)) return result;
  // Some providers replace a key and keep its `kid`. Until a newer set says so, the known key's refusal stands.
  const isRefused = kid !== undefined && result.includes(BAD_SIGNATURE);
  result = await openWithAny(
    attempt,
    sets.map((set) => set.latest()),
  );
  if (!Array.isArray(result)) return result;
  const failure = result.find((miss) => miss !== NO_KEY && miss !== BAD_SIGNATURE);
  if (failure && !isRefused) throw failure;
  if (isRefused || result.includes(BAD_SIGNATURE)) return BAD_SIGNATURE;
  const named = kid === undefined ? "" : ` and "kid" ${quoted(kid)}`;
  return new InvalidToken(`The issuer publishes no key for the token's "alg" ${quoted(alg)}${named}.`);
}

/** Reads one entry's keys, and gives the opener for each of its issuers. They share the sets of `jwksUri`. */
export function createOpeners(
  trusted: TrustedIssuer,
  place: string,
  { ownKey, clockTolerance, warn, warnOnce }: OpenerSettings,
): (issuer: string) => OpenToken {
  const options = { clockTolerance, requiredClaims: ["exp"] };
  const send = trusted.fetch ?? undefined;
  const given = trusted.secret ?? undefined;
  const secret =
    given === undefined
      ? undefined
      : readSecret(`${place}.secret`, decodeKey(given), warn, SECRET_ADVICE).key;
  if (secret && ownKey?.equals(secret)) {
    throw badOption(
      `"${place}.secret" is also the "sessionKey", so the provider could sign a login for any of your users. Make a "sessionKey" of your own with: npx cansec keygen`,
    );
  }
  const [first = ""] = asList(trusted.issuer);
  const outage = (issuer: string, error: unknown): string =>
    `The keys of "${issuer}" cannot be fetched: ${messageOf(error)}.`;
  const keySet = (issuer: string, source: KeySource): KeySet =>
    new KeySet(source, (error) =>
      warnOnce(
        `stale keys ${issuer}`,
        `${outage(issuer, error)} The last ones are used for up to ${LIMITS.keySetStaleMs / 60_000} more minutes.`,
      ),
    );
  const listed = asList(trusted.jwksUri).map((uri) => keySet(first, listedSource(first, uri, send)));

  return (issuer) => {
    const sets = secret || listed.length > 0 ? listed : [keySet(issuer, discoveredSource(issuer, send))];
    return async (token) => {
      const header: ProtectedHeaderParameters | undefined = unverifiedHeader(token);
      if (typeof header?.alg !== "string" || typeof (header.kid ?? "") !== "string") return MALFORMED;
      const { alg } = header;
      if (alg === "none") return refusedAlgorithm(alg, "so it is not signed");
      if (HMAC.test(alg)) {
        return secret
          ? orInvalid((await loadJose()).jwtVerify(token, secret, options))
          : refusedAlgorithm(alg, `which needs "secret"`);
      }
      if (sets.length === 0) return refusedAlgorithm(alg, `which needs "jwksUri" beside "secret"`);
      const tenant = isTemplate(issuer) ? tenantIn(String(unverifiedClaims(token)?.iss), issuer) : undefined;
      return openWithSets({ token, header, tenant, options }, sets).catch((cause) => {
        warnOnce(`keys ${issuer}`, `${outage(issuer, cause)} Tokens that need them get 503 meanwhile.`);
        throw new Unavailable(outage(issuer, cause), { cause });
      });
    };
  };
}
