import type { JWTHeaderParameters, JWTPayload, JWTVerifyResult } from "jose";
import { asList } from "../../support/one-or-more.js";
import { checkBearer, checkTimes, checkType, mediaTypeOf } from "../tokens/claims.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import type { TrustedIssuer } from "./options.js";
import { quoted } from "./quoted.js";
import { isTemplate, tenantIn } from "./tenants.js";

type Fault = InvalidToken | undefined;

function checkTenant({ iss, tid }: JWTPayload, template: string): Fault {
  if (typeof tid === "string" && tid === tenantIn(String(iss), template)) return undefined;
  return new InvalidToken(`The token's "tid" is missing, or is not the tenant in its issuer.`);
}

/** Cognito's access tokens name only their client. Beside an `aud`, the client is the caller and not the recipient. */
function checkAudience({ aud, client_id: client }: JWTPayload, audiences: readonly unknown[]): Fault {
  const [claim, named] = aud === undefined ? ["client_id", [client]] : ["aud", [aud].flat()];
  if (named.some((one) => audiences.includes(one))) return undefined;
  if (aud === undefined && client === undefined)
    return new InvalidToken(`The token has no "aud" and no "client_id".`);
  const value = quoted(named.filter((one) => typeof one === "string").join(", "));
  return new InvalidToken(
    `The token is for another audience than "audience" names: its "${claim}" is ${value}.`,
  );
}

function checkListedType({ typ }: JWTHeaderParameters, types: readonly string[]): Fault {
  if (typeof typ === "string" && types.includes(mediaTypeOf(typ))) return undefined;
  const found = typ === undefined ? "missing" : quoted(typ);
  return new InvalidToken(`The token's "typ" is ${found}, and must be ${types.map(quoted).join(" or ")}.`);
}

/** JSON rounds a larger number, so two users would share it. */
function checkSubject(sub: unknown): Fault {
  const isUsable =
    typeof sub === "string" ? sub !== "" : sub === undefined || sub === null || Number.isSafeInteger(sub);
  return isUsable
    ? undefined
    : new InvalidToken(`The token's "sub" is neither text nor a whole number below 2^53.`);
}

/** Makes the check of a token whose signature has verified. */
export function createClaimsCheck(
  issuer: string,
  { audience, typ }: TrustedIssuer,
): (token: JWTVerifyResult) => Fault {
  const audiences = [...asList(audience)];
  const types = asList(typ).map(mediaTypeOf);
  return ({ payload, protectedHeader: header }) =>
    (isTemplate(issuer) ? checkTenant(payload, issuer) : undefined) ??
    checkAudience(payload, audiences) ??
    checkTimes(payload) ??
    checkBearer(payload) ??
    checkSubject(payload.sub) ??
    (types.length > 0 ? checkListedType(header, types) : checkType(header));
}
