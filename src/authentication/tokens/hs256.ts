import { isUtf8 } from "node:buffer";
import { createHmac, type KeyObject, timingSafeEqual } from "node:crypto";
import { isPlainObject } from "../../support/fields.js";
import { nowInSeconds } from "../logins/login.js";
import type { Payload } from "./claims.js";

// jose signs and verifies through WebCrypto, whose trip to another thread costs many times what the HMAC does.

export interface Expected {
  readonly issuer: string | undefined;
  readonly audience: string | readonly string[] | undefined;
}

const base64url = (text: string): string => Buffer.from(text).toString("base64url");

const OWN_HEADER = base64url('{"alg":"HS256","typ":"JWT"}');
// As other libraries write it. Any other header goes to jose, after which its `typ` is checked.
const HEADERS = [OWN_HEADER, base64url('{"typ":"JWT","alg":"HS256"}'), base64url('{"alg":"HS256"}')];
const SIGNATURE_LENGTH = 43;

const signatureOf = (input: string, key: KeyObject): string =>
  createHmac("sha256", key).update(input).digest("base64url");

export function signHs256(payload: string, key: KeyObject): string {
  const input = `${OWN_HEADER}.${base64url(payload)}`;
  return `${input}.${signatureOf(input, key)}`;
}

function isSigned(token: string, dot: number, key: KeyObject): boolean {
  const [given, right] = [
    Buffer.from(token.slice(dot + 1)),
    Buffer.from(signatureOf(token.slice(0, dot), key)),
  ];
  return given.length === right.length && timingSafeEqual(given, right);
}

function decode(part: string): unknown {
  const bytes = Buffer.from(part, "base64url");
  // Node's decoder skips what is not base64.
  if (bytes.toString("base64url") !== part || !isUtf8(bytes)) return undefined;
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

function isForUs(aud: unknown, audience: Expected["audience"]): boolean {
  if (audience === undefined) return true;
  const isOurs = (one: unknown): boolean =>
    typeof audience === "string" ? one === audience : audience.includes(one as string);
  return Array.isArray(aud) ? aud.some(isOurs) : isOurs(aud);
}

/** The claims of a token that is valid in the plainest way. It refuses nothing: any other token is left to jose. */
export function acceptHs256(
  token: string,
  key: KeyObject,
  { issuer, audience }: Expected,
  toleranceSeconds: number,
): Payload | undefined {
  const [start, end] = [token.indexOf("."), token.length - SIGNATURE_LENGTH - 1];
  if (
    start >= end ||
    token[end] !== "." ||
    !HEADERS.includes(token.slice(0, start)) ||
    !isSigned(token, end, key)
  )
    return undefined;
  const claims = decode(token.slice(start + 1, end));
  if (!isPlainObject(claims)) return undefined;
  const { sub, exp, nbf = 0, iat = 0, iss, aud } = claims;
  const now = nowInSeconds();
  const isInTime =
    typeof exp === "number" &&
    exp > now - toleranceSeconds &&
    typeof nbf === "number" &&
    nbf <= now + toleranceSeconds &&
    typeof iat === "number";
  const isValid =
    isInTime && typeof sub === "string" && (issuer === undefined || iss === issuer) && isForUs(aud, audience);
  return isValid ? (claims as Payload) : undefined;
}
