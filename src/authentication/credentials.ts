import { isUtf8 } from "node:buffer";
import type { Inputs } from "../core/exchange.js";
import { ownField } from "../core/fields.js";

export type Presented =
  | { readonly scheme: "basic"; readonly credentials: Credentials | undefined }
  | { readonly scheme: "bearer"; readonly token: string | undefined };

export interface Credentials {
  readonly login: string;
  readonly password: string;
}

export interface LoginFields {
  readonly username: string;
  readonly password: string;
}

const KNOWN_SCHEME = /^(basic|bearer)(?:[ \t]+|$)/i;
const BASE64 = /^[A-Za-z\d+/]+={0,2}$/;
// Decoders forgive spaces and padding, and a token may be echoed in a header that spaces divide.
const COMPACT_TOKEN = /^[\w.-]+$/;

function decodeBasic(encoded: string): Credentials | undefined {
  // Node's decoder skips what is not base64, which would give one password endless spellings.
  if (!BASE64.test(encoded)) return undefined;
  const bytes = Buffer.from(encoded, "base64");
  if (!isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  const colon = text.indexOf(":");
  return colon > 0 ? { login: text.slice(0, colon), password: text.slice(colon + 1) } : undefined;
}

/** Reads `Authorization`. Another scheme is someone else's business, and gives `undefined`. */
export function readAuthorization(header = ""): Presented | undefined {
  const match = KNOWN_SCHEME.exec(header);
  if (!match) return undefined;
  const value = header.slice(match[0].length);
  return match[1]?.toLowerCase() === "basic"
    ? { scheme: "basic", credentials: decodeBasic(value) }
    : { scheme: "bearer", token: COMPACT_TOKEN.test(value) ? value : undefined };
}

/** Never from the query, which ends up in logs. To `validate`, an empty password could look like none. */
export function readLoginForm(inputs: Inputs, fields: LoginFields): Credentials | undefined {
  if (inputs.hasUnreadBody()) return undefined;
  const [login, password] = [ownField(inputs.body, fields.username), ownField(inputs.body, fields.password)];
  return typeof login === "string" && typeof password === "string" && login && password
    ? { login, password }
    : undefined;
}
