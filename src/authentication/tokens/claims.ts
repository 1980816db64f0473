import type { JWTHeaderParameters, JWTPayload } from "jose";
import { ownField } from "../../support/fields.js";
import { cansecurityLoginId, digest } from "../logins/digests.js";
import { adoptedLogin, type Login } from "../logins/login.js";
import { InvalidToken } from "./invalid-token.js";

/** The claims that every token needs, whoever signed it. */
export type Payload = JWTPayload & { sub: string; exp: number };

export const REQUIRED_CLAIMS = ["sub", "exp"];

// The year 5138 in seconds, and 1973 in milliseconds.
const FIRST_MILLISECONDS = 1e11;
const LOGIN_TYPES = new Set(["jwt", "at+jwt"]);
const LOGOUT_EVENT = "http://schemas.openid.net/event/backchannel-logout";

/** `typ` ignores case, and may start with `application/`. */
export const mediaTypeOf = (typ: unknown): string =>
  String(typ)
    .toLowerCase()
    .replace(/^application\//, "");

/** Refuses a token that was made for something else than a login, such as a provider's notice of a logout. */
export function checkType({ typ }: JWTHeaderParameters): InvalidToken | undefined {
  return typ === undefined || LOGIN_TYPES.has(mediaTypeOf(typ))
    ? undefined
    : new InvalidToken(`The token's "typ" is neither "JWT" nor "at+jwt".`);
}

/** Refuses a token whose claims say that holding it is no login. */
export function checkBearer({ cnf, events }: JWTPayload): InvalidToken | undefined {
  // RFC 7800: it counts only with a proof of that key, so that a stolen copy is of no use.
  if (cnf !== undefined && cnf !== null)
    return new InvalidToken(
      `The token is bound to a key by "cnf", as with DPoP or mutual TLS, so it is no Bearer token.`,
    );
  // Not every provider marks a logout token with its `typ`.
  return ownField(events, LOGOUT_EVENT)
    ? new InvalidToken("The token is a logout token, not an access token.")
    : undefined;
}

/** Refuses a token that would never end. JSON reads 1e999 as Infinity. */
export function checkTimes({ exp, iat = 0 }: JWTPayload): InvalidToken | undefined {
  return Number(exp) < FIRST_MILLISECONDS && Number.isFinite(iat)
    ? undefined
    : new InvalidToken(`The token's "exp" or "iat" is not in seconds.`);
}

/** The id comes from the claims, because a signature has many spellings that all verify. */
export function loginOfClaims(payload: JWTPayload & { exp: number }): Login {
  const { sub, exp, iat, "cs-user": user, ...others } = payload;
  // Only a token of exactly cansecurity's shape: in any other, the further claims may tell two devices apart.
  const isCansecuritys =
    typeof sub === "string" &&
    iat !== undefined &&
    typeof user === "string" &&
    Object.keys(others).length === 0;
  return adoptedLogin(
    isCansecuritys ? cansecurityLoginId(sub, exp) : digest(payload),
    iat,
    payload.auth_time,
  );
}
