import { errors, type JWTPayload } from "jose";
import { adoptedLogin, type Login } from "./logins.js";
import { digest } from "./names.js";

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
  return adoptedLogin(digest(payload), payload.iat);
}

export async function unlessInvalid<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}
