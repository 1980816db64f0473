import { keepFromSharedCaches } from "../authentication/response/shared-caches.js";
import type { Exchange, ResponseHeaders } from "../core/exchange.js";
import { alreadyAnswered, type Verdict } from "../core/verdict.js";
import { type Answer, answerTo } from "./answers.js";
import type { Host } from "./hosts.js";

export type Respond = (exchange: Exchange, produce: () => Answer | Promise<Answer>) => Promise<Verdict>;

const HEADERS = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "X-Frame-Options": "DENY",
};

/** At the last moment, so that it wins over middleware that offers the whole site to a CDN. */
function forbidCaching(headers: ResponseHeaders): void {
  keepFromSharedCaches(headers);
  headers.set("Cache-Control", "no-store");
}

function setHeaders(exchange: Exchange, headers: Answer["headers"] = {}): void {
  for (const [name, value] of Object.entries(headers)) exchange.setResponseHeader(name, value);
}

/** Sends what `produce` gives, or a Rejection that it throws, with headers that keep it out of caches and frames. */
export function createResponder(host: Host, ownHeaders: Answer["headers"]): Respond {
  return async (exchange, produce) => {
    // First, so that they are also on what the framework makes of an error.
    setHeaders(exchange, { ...HEADERS, ...ownHeaders });
    exchange.beforeHeaders(forbidCaching);
    const { status, type, body, headers } = await Promise.resolve().then(produce).catch(answerTo);
    setHeaders(exchange, { ...headers, "Content-Type": `${type}; charset=utf-8` });
    host.send(exchange, status, body);
    return alreadyAnswered(status);
  };
}
