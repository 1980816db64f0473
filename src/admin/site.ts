import { listsMethod } from "../core/methods.js";
import { NOT_APPLICABLE } from "../core/verdict.js";
import type { Host, Site } from "../site/hosts.js";
import { createResponder } from "../site/respond.js";
import { createApi } from "./api.js";
import { pageFor, readAssets } from "./page.js";
import type { Settings } from "./settings.js";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  "Content-Security-Policy": POLICY.join("; "),
  "Cross-Origin-Resource-Policy": "same-origin",
  // Whatever the app's CORS middleware has allowed, no other origin reads the console.
  "Access-Control-Allow-Origin": undefined,
  "Access-Control-Allow-Credentials": undefined,
};

/** The page and its assets hold no data, and are open to all. The API guards itself. */
export function createSite(settings: Settings, host: Host): Site {
  const assets = readAssets();
  const api = createApi(settings, host, [...assets.keys()]);
  const respond = createResponder(host, HEADERS);

  return (exchange, path) => {
    if (path === undefined) return NOT_APPLICABLE;
    if (path.startsWith("/api/")) return respond(exchange, () => api(exchange, path.slice("/api/".length)));
    const file = path === "/" ? pageFor(exchange.wholePath) : assets.get(path);
    return file && listsMethod(["GET"], exchange.method) ? respond(exchange, () => file) : NOT_APPLICABLE;
  };
}
