import { errors, type JWTPayload } from "jose";
import { adoptedLogin, type Login, type Ticket } from "./logins.js";
import { cansecurityLoginId, digest } from "./names.js";

/** The claims that every token needs, whoever signed it. */
export type Payload = JWTPayload & { sub: string; exp: number };

export const REQUIRED_CLAIMS = ["sub", "exp"];

export function isWhole(payload: JWTPayload | undefined): payload is Payload {
  // JSON reads 1e999 as Infinity, a token that never ends.
  return (
    typeof payload?.sub === "string" &&
    payload.sub !== "" &&
    Number.isFinite(payload.exp) &&
    Number.isFinite(payload.iat ?? 0)
  );
}

/** The id comes from the claims, because a signature has many spellings that all verify. */
export function loginOfClaims(payload: Payload): Login {
  const { sub, exp, iat, "cs-user": user, ...others } = payload;
  // Only a token of exactly cansecurity's shape: in any other, the further claims may tell two devices apart.
  const isCansecuritys = iat !== undefined && typeof user === "string" && Object.keys(others).length === 0;
  return adoptedLogin(isCansecuritys ? cansecurityLoginId(sub, exp) : digest(payload), iat);
}

/** An identity provider's subject has an account of its own, apart from any login of ours. */
export function guestTicketOf(claims: Payload): Ticket {
  return { account: digest(claims.iss, claims.sub), login: loginOfClaims(claims), expiry: claims.exp };
}

export async function unlessInvalid<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}
