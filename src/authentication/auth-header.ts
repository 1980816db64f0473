import type { Exchange } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import { LIMITS } from "../core/limits.js";
import { percentEncode } from "../core/text.js";

const EXPOSE = "Access-Control-Expose-Headers";

export function successValue(token: string, login: string, expiry: number): string {
  return `success ${token} ${percentEncode(login, /[^!-$&-~]+/g)} ${expiry}`;
}

export function failureValue(message: string): string {
  return `error ${percentEncode(message.slice(0, LIMITS.headerMessageLength), /[^ -~]+/g)}`;
}

/** `validate` may give anything as its message. */
export function messageText(message: unknown): string | undefined {
  if (message instanceof Error) return message.message || undefined;
  if (!isObject(message)) return message ? String(message) : undefined;
  try {
    return JSON.stringify(message);
  } catch {
    return undefined;
  }
}

/** Lets a page on another origin read the header. */
export function expose(exchange: Exchange, name: string): void {
  const listed = exchange.responseHeader(EXPOSE);
  if (listed?.split(",").some((entry) => entry.trim().toLowerCase() === name.toLowerCase())) return;
  exchange.setResponseHeader(EXPOSE, listed ? `${listed},${name}` : name);
}

/** A shared cache would hand the token to the next visitor. */
export function keepPrivate(exchange: Exchange): void {
  if (exchange.responseHeader("Cache-Control") === undefined) {
    exchange.setResponseHeader("Cache-Control", "private");
  }
}
