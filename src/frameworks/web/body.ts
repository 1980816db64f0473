import { parse } from "node:querystring";
import { LIMITS } from "../../core/limits.js";
import { readStart } from "../../support/bytes.js";
import type { Fields } from "../../support/fields.js";

/** A body of which we cannot tell what a handler will read in it. */
export const UNREAD = Symbol.for("cansec.unreadBody");

const FORM = /^\s*(?:application\/x-www-form-urlencoded|(multipart\/form-data))\s*(?:[;,]|$)/i;

export const parseQuery = (text: string): Fields => ({ ...parse(text, "&", "=", { maxKeys: 0 }) });

export function fieldsOfForm(form: FormData): Fields {
  const values = new Map<string, unknown[]>();
  for (const [name, value] of form) if (!values.get(name)?.push(value)) values.set(name, [value]);
  return Object.fromEntries([...values].map(([name, all]) => [name, all.length === 1 ? all[0] : all]));
}

/** Stops after the chunk that passes `most` bytes. */
export async function readWebStart(most: number, stream: ReadableStream<Uint8Array> | null): Promise<Buffer> {
  const bytes = await readStart(most, stream?.values({ preventCancel: true }) ?? []);
  // Not awaited: a clone's stream is cancelled only when the original is too.
  stream?.cancel().catch(() => {});
  return bytes;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** `request.json()` ignores the content type, so a handler may read JSON from any body, and we must too. */
export async function parseBody(bytes: Buffer, contentType = ""): Promise<unknown> {
  // A header with several types is read by its last.
  if (contentType.replace(/"[^"]*"/g, "").includes(",")) return UNREAD;
  const [text, form] = [new TextDecoder().decode(bytes), FORM.exec(contentType)];
  if (bytes.length > LIMITS.bodyBytes) return form || /^\s*(?:[{[]|$)/.test(text) ? UNREAD : undefined;
  const json = parseJson(text);
  if (!form) return json;
  if (typeof json === "object") return UNREAD;
  if (!form[1]) return parseQuery(text);
  return new Response(bytes, { headers: { "content-type": contentType } })
    .formData()
    .then(fieldsOfForm, () => UNREAD);
}

/** Reads a clone, so that the handler can still read the body itself. */
export async function readBodyOf(request: Request): Promise<unknown> {
  if (request.bodyUsed) return UNREAD;
  const bytes = await readWebStart(LIMITS.bodyBytes, request.clone().body);
  return parseBody(bytes, request.headers.get("content-type") ?? "");
}
