import { badOption } from "./errors.js";
import type { Exchange } from "./exchange.js";

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

function readOrigin(text: string): string {
  const url = parseUrl(text);
  if (url?.host && ["", "/"].includes(url.pathname + url.search + url.hash) && !text.includes("*")) {
    return `${url.protocol}//${url.host}`;
  }
  throw badOption(
    `${JSON.stringify(text)} in "trustedOrigins" is not an origin. Write a scheme and a host, with no path or "*", as in "https://app.example.com".`,
  );
}

/** Tells whether a page on another origin had the browser send a request that may change something. */
export function createCrossSiteTest(trustedOrigins: readonly string[]): (exchange: Exchange) => boolean {
  const trusted = new Set(trustedOrigins.map(readOrigin));
  return (exchange) => {
    if (SAFE_METHODS.has(exchange.method)) return false;
    const origin = exchange.header("origin");
    if (origin !== undefined && trusted.has(origin)) return false;
    // The browser's own word comes first, because a proxy may have rewritten the host.
    const site = exchange.header("sec-fetch-site");
    if (site !== undefined) return site !== "same-origin" && site !== "none";
    if (origin === undefined) return false;
    const from = parseUrl(origin);
    return !from || from.host !== parseUrl(`${from.protocol}//${exchange.host ?? ""}`)?.host;
  };
}

/** A page on another origin can send this type only with the consent of the app's CORS. */
export const isJsonType = (contentType = ""): boolean => /^application\/json\s*(?:;|$)/i.test(contentType);
