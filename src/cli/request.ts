import { notAMethod, toMethod } from "../core/methods.js";
import { isPlainObject } from "../support/fields.js";

/** The parts of a request that are given as JSON. */
export const VALUES = ["user", "query", "body", "headers", "item", "context"] as const;

/** What is wrong with one part of a request, if anything. */
export function faultOf(part: string, value: unknown): string | undefined {
  if (part === "method")
    return /\w/.test(toMethod(String(value)) ?? "")
      ? undefined
      : notAMethod(String(value)).replace(`, or "*" for all`, "");
  if (part === "path")
    return /^(?:\/|https?:\/\/|\*$)/i.test(String(value)) ? undefined : `A path starts with "/".`;
  if (part === "body" || part === "item" || value === undefined || value === null) return undefined;
  if (!isPlainObject(value))
    return `The ${part} must be a map, such as ${part === "user" ? `{"id":"7","roles":["editor"]}` : `{"name":"value"}`}.`;
  const isText = part !== "headers" || Object.values(value).every((text) => typeof text === "string");
  return isText ? undefined : "A header's value must be a string. Put it in quotes.";
}
