import { ACCOUNT_LIMITS } from "../../core/limits.js";

const SITE = "https://site.invalid";

/** A path on this site, written as a browser would request it, or nothing for a text that could lead elsewhere. */
export function localPath(text: unknown): string | undefined {
  // A browser drops tabs and line breaks, and reads a backslash as a slash.
  if (typeof text !== "string" || !/^\/(?!\/)\P{Cc}*$/u.test(text) || /^[^?#]*\\/.test(text))
    return undefined;
  const path = new URL(text, SITE).href.slice(SITE.length);
  // Dot segments can leave two slashes in front, as in `/.//host`.
  return path.startsWith("//") || path.length > ACCOUNT_LIMITS.returnLength ? undefined : path;
}
