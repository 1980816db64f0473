import type { Fields } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import { LIMITS } from "../core/limits.js";
import type { WarnOnce } from "../core/warnings.js";

// Not anchored: Django and Spring put a label in front of the hash.
const PASSWORD_HASH =
  /\$2[abxy]?\$\d\d\$[./A-Za-z\d]{53}|\$argon2(?:id|i|d)\$|^(?:\$(?:scrypt|7|s0)\$|\{scrypt\}|scrypt[$:]\d)/;
const PASSWORD_NAME = /^(?:pass|pw|pwd)$|passw(?:or)?d|passphrase/i;

function isPasswordHash(value: unknown): boolean {
  const text = Buffer.isBuffer(value) ? value.toString("latin1") : value;
  return typeof text === "string" && PASSWORD_HASH.test(text);
}

export function warnOfMissingClaim(warnOnce: WarnOnce, cause: string): void {
  warnOnce(
    "user-claim",
    `Tokens go out without "cs-user", because the user ${cause}. Choose its fields with the "tokenUser" option.`,
  );
}

export const TOO_LARGE = `is too large for a header of ${LIMITS.authHeaderBytes} bytes`;

/**
 * The JSON of a user, less any password hash, or `undefined` when JSON cannot hold it.
 * `known` is a claim that was made here before, so a user with that very JSON need not be searched again.
 */
export function toUserClaim(user: unknown, warnOnce: WarnOnce, known?: unknown): string | undefined {
  function withoutHashes(this: Fields, name: string, value: unknown): unknown {
    // A Buffer has become its JSON form by now, so look at what the holder has too.
    if (isPasswordHash(value) || isPasswordHash(this[name])) return undefined;
    if (typeof value === "string" && PASSWORD_NAME.test(name)) {
      warnOnce(
        "password-field",
        `The user's field ${JSON.stringify(name)} is named like a password, and goes to the client in "cs-user". ` +
          `Leave it out with the "tokenUser" option.`,
      );
    }
    return Array.isArray(value) ? value.filter((entry) => !isPasswordHash(entry)) : value;
  }

  if (user === undefined || user === null) return undefined;
  let claim: string | undefined;
  try {
    if (typeof known === "string" && known === JSON.stringify(user)) return known;
    claim = JSON.stringify(user, withoutHashes);
  } catch {
    // A cycle or a BigInt: the user still logs in.
  }
  if (claim === undefined) warnOfMissingClaim(warnOnce, "cannot be written as JSON");
  return claim;
}

/** The user in a verified token, for an app with no `validate`. */
export function fromUserClaim(claim: unknown): unknown {
  // A copy, because the claim is cached and the app may change its user.
  if (typeof claim !== "string") return isObject(claim) ? structuredClone(claim) : undefined;
  try {
    return JSON.parse(claim);
  } catch {
    return undefined;
  }
}
