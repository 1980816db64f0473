import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { isJsonType } from "../core/cross-site.js";
import type { Exchange } from "../core/exchange.js";
import { ADMIN_LIMITS } from "../core/limits.js";
import type { Carrier } from "../frameworks/request-identity.js";
import { parseQuery, readWebStart } from "../frameworks/web/body.js";
import type { WebExchange } from "../frameworks/web/exchange.js";
import { readAtMost } from "../support/bytes.js";
import type { Fields } from "../support/fields.js";
import { isObject, isPlainObject } from "../support/fields.js";
import { badRequest, Rejection } from "./answers.js";

const tooLarge = (): Rejection =>
  new Rejection(413, "too-large", `A body may have ${ADMIN_LIMITS.bodyBytes} bytes at most.`);

function checkSize(bytes: number): void {
  if (bytes > ADMIN_LIMITS.bodyBytes) throw tooLarge();
}

async function readBytes(message: IncomingMessage): Promise<Buffer> {
  try {
    // To destroy the request would cut off the answer too.
    return await readAtMost(ADMIN_LIMITS.bodyBytes, message.iterator({ destroyOnReturn: false }), tooLarge);
  } catch (error) {
    message.resume();
    throw error instanceof Rejection ? error : badRequest("The body ended early.");
  }
}

const isFormType = (type = ""): boolean => /^application\/x-www-form-urlencoded\s*(?:;|$)/i.test(type);

/** What a parser has nested, such as `a[b]=c`, comes as `a[]`: no form of ours has that field, and some refuse it. */
function encodeForm(fields: Fields): string {
  const pairs = Object.entries(fields).flatMap(([name, values]) =>
    [values]
      .flat()
      .map((value): [string, string] => (typeof value === "string" ? [name, value] : [`${name}[]`, ""])),
  );
  return String(new URLSearchParams(pairs));
}

/** What the app's own parser left: bytes, text or the value. */
function parsedBytes(body: unknown, type: string | undefined): Buffer {
  if (Buffer.isBuffer(body)) return body;
  if (isFormType(type) && isObject(body)) return Buffer.from(encodeForm(body));
  return Buffer.from(typeof body === "string" ? body : (JSON.stringify(body) ?? ""));
}

export async function readNodeBody(message: IncomingMessage, parsed: unknown): Promise<Buffer> {
  return message.readableEnded ? parsedBytes(parsed, message.headers["content-type"]) : readBytes(message);
}

export async function readWebBody(exchange: WebExchange<Carrier>): Promise<Buffer> {
  if (exchange.message.bodyUsed)
    return exchange
      .readBody()
      .then(() => parsedBytes(exchange.body ?? null, exchange.header("content-type")));
  return readWebStart(ADMIN_LIMITS.bodyBytes, exchange.message.body).catch(() => {
    throw badRequest("The body ended early.");
  });
}

function parse(bytes: Buffer): unknown {
  try {
    return isUtf8(bytes) ? JSON.parse(bytes.toString() || "{}") : undefined;
  } catch {
    // The parser's message would quote the body, which may hold a password.
    return undefined;
  }
}

async function readBounded(exchange: Exchange, read: () => Promise<Buffer>): Promise<Buffer> {
  checkSize(Number(exchange.header("content-length") ?? 0));
  const bytes = await read();
  checkSize(bytes.length);
  return bytes;
}

/** A form on another site cannot send this type, so it is also a defence where a browser sends no `Origin`. */
export async function readJson(exchange: Exchange, read: () => Promise<Buffer>): Promise<Fields> {
  if (!isJsonType(exchange.header("content-type")))
    throw new Rejection(415, "not-json", "Send the body as application/json.");
  const body = parse(await readBounded(exchange, read));
  if (!isPlainObject(body)) throw badRequest("The body must be a JSON object, in UTF-8.");
  return body;
}

function hasWholeEscapes(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

/** Each value is a text, or a list for a name that comes twice. Any site can send this type, so check where it came from. */
export async function readForm(exchange: Exchange, read: () => Promise<Buffer>): Promise<Fields> {
  if (!isFormType(exchange.header("content-type")))
    throw new Rejection(415, "not-form", "Send the body as application/x-www-form-urlencoded.");
  const bytes = await readBounded(exchange, read);
  // Every broken character would be read as the same one, also in a password.
  if (!isUtf8(bytes) || !hasWholeEscapes(bytes.toString())) throw badRequest("The form must be in UTF-8.");
  return parseQuery(bytes.toString());
}
