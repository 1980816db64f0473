import { badOption } from "../../core/errors.js";
import type { Fields } from "../../support/fields.js";
import type { WarnOnce } from "../../support/warnings.js";
import { type Fetch, fetchJson, shownUrl } from "./fetch-json.js";
import { quoted } from "./quoted.js";
import { forTenant } from "./tenants.js";

/** Fetches the members of one key set. */
export type KeySource = () => Promise<Fields[]>;

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/;

function parseUrl(given: unknown): URL | undefined {
  const url = URL.canParse(String(given)) ? new URL(String(given)) : undefined;
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
}

function warnOfHttp(url: URL, issuer: string, warnOnce: WarnOnce): void {
  if (url.protocol === "https:" || LOOPBACK.test(url.hostname)) return;
  warnOnce(
    `http ${issuer}`,
    `The keys of "${issuer}" come over plain HTTP, so an attacker on the network can replace them. Use https://.`,
  );
}

async function fetchKeys(url: URL, send: Fetch | undefined): Promise<Fields[]> {
  const { keys, jwks_uri: named } = await fetchJson(url, send);
  if (Array.isArray(keys)) return keys;
  const found = named ? `a discovery document, whose "jwks_uri" is ${quoted(named)}` : "no key set";
  throw new Error(`${shownUrl(url)} holds ${found}`);
}

export function listedSource(
  issuer: string,
  jwksUri: string | URL,
  send: Fetch | undefined,
  warnOnce: WarnOnce,
): KeySource {
  const url = parseUrl(jwksUri);
  if (!url) throw badOption(`the "jwksUri" of the trusted issuer "${issuer}" must be a whole https:// URL.`);
  warnOfHttp(url, issuer, warnOnce);
  return () => fetchKeys(url, send);
}

/** OpenID Connect Discovery. The address comes from the options alone, so no token can steer a request. */
export function discoveredSource(issuer: string, send: Fetch | undefined, warnOnce: WarnOnce): KeySource {
  const url = parseUrl(`${forTenant(issuer, "common").replace(/\/$/, "")}/.well-known/openid-configuration`);
  if (!url) {
    throw badOption(
      `the trusted issuer "${issuer}" is not an https:// URL, so its keys cannot be discovered. Give "jwksUri" or "secret".`,
    );
  }
  warnOfHttp(url, issuer, warnOnce);
  return async () => {
    const document = await fetchJson(url, send);
    if (document.issuer !== issuer) {
      throw new Error(`its discovery document is for the issuer ${quoted(document.issuer)}`);
    }
    const keysUrl = parseUrl(document.jwks_uri);
    if (!keysUrl || (keysUrl.protocol === "http:" && url.protocol === "https:")) {
      throw new Error(`its discovery document has no https:// URL as "jwks_uri"`);
    }
    warnOfHttp(keysUrl, issuer, warnOnce);
    return fetchKeys(keysUrl, send);
  };
}
