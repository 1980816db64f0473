import { isUtf8 } from "node:buffer";
import type { Inputs } from "../../core/exchange.js";
import { LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";

export type Presented =
  | { readonly scheme: "basic"; readonly credentials: Credentials | undefined }
  | { readonly scheme: "bearer"; readonly token: string | undefined };

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

export interface LoginFields {
  readonly username: string;
  readonly password: string;
}

const KNOWN_SCHEME = /^(basic|bearer)(?:[ \t]+|$)/i;
// Decoders forgive spaces and padding, and a token may be echoed in a header that spaces divide.
const COMPACT_TOKEN = /^[\w.-]+$/;

const isText = (value: unknown, maxBytes: number): value is string =>
  typeof value === "string" && value !== "" && Buffer.byteLength(value) <= maxBytes;

/** To a `validate` that tests `if (password)`, an empty password would look like none to check. */
export function credentialsOf(username: unknown, password: unknown): Credentials | undefined {
  const { loginBytes, passwordBytes } = LIMITS;
  return isText(username, loginBytes) && isText(password, passwordBytes) ? { username, password } : undefined;
}

export const isToken = (value: string): boolean =>
  value.length <= LIMITS.tokenLength && COMPACT_TOKEN.test(value);

/** Python's requests and `btoa` send Latin-1. The bytes have one reading, so a header is one attempt. */
function encodingOf(bytes: Buffer): "utf8" | "latin1" | undefined {
  if (isUtf8(bytes)) return "utf8";
  // Latin-1 has no letters there, so this is another encoding, or damaged UTF-8.
  return bytes.some((byte) => byte >= 0x80 && byte < 0xa0) ? undefined : "latin1";
}

function decodeBasic(encoded: string): Credentials | undefined {
  const bytes = Buffer.from(encoded, "base64");
  const exact = bytes.toString("base64");
  // Node's decoder skips what is not base64, which would give one password endless spellings.
  if (encoded !== exact && encoded !== exact.replaceAll("=", "")) return undefined;
  const [colon, encoding] = [bytes.indexOf(":"), encodingOf(bytes)];
  if (colon < 0 || !encoding) return undefined;
  // Decoded apart: a slice would keep the password in memory for as long as the login is cached.
  return credentialsOf(bytes.toString(encoding, 0, colon), bytes.toString(encoding, colon + 1));
}

/** Reads `Authorization`. Another scheme is someone else's business, and gives `undefined`. */
export function readAuthorization(header = ""): Presented | undefined {
  const match = KNOWN_SCHEME.exec(header);
  if (!match) return undefined;
  const value = header.slice(match[0].length);
  return match[1]?.toLowerCase() === "basic"
    ? { scheme: "basic", credentials: decodeBasic(value) }
    : { scheme: "bearer", token: isToken(value) ? value : undefined };
}

/** Never from the query, which ends up in logs. */
export function readLoginForm(inputs: Inputs, fields: LoginFields): Credentials | undefined {
  if (inputs.hasUnreadBody()) return undefined;
  return credentialsOf(ownField(inputs.body, fields.username), ownField(inputs.body, fields.password));
}
