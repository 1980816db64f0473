import type { Exchange } from "../../core/exchange.js";
import { KEY_PREFIX } from "../../core/login-records.js";
import type { Issuer } from "../providers/trusted-issuers.js";
import type { CachedTokens } from "../tokens/cache.js";
import { MALFORMED } from "../tokens/invalid-token.js";
import type { ByApiKey } from "./api-key.js";
import { type Credentials, readAuthorization } from "./credentials.js";
import { Failure, type Finding, type WayIn } from "./method.js";
import { byPassword, type PasswordSettings } from "./password.js";
import { byProviderToken } from "./provider.js";
import { byToken, evidenceOf } from "./token.js";

export interface HeaderSettings extends PasswordSettings {
  readonly tokens: CachedTokens;
  readonly issuerOf: (token: string) => Issuer | undefined;
  /** Absent with no directory. */
  readonly byKey: ByApiKey | undefined;
  readonly readsBasic: boolean;
  /** The challenge makes a browser ask for the password, and remember it. */
  readonly asksForBasic: boolean;
}

const BEARER = "Bearer ";

const FORM_TYPE = /^\s*(?:application\/x-www-form-urlencoded|multipart\/form-data|text\/plain)\s*(?:;|$)/i;

/**
 * A gateway or `onRefusal` may have asked for the password too. The browser then adds it to what a form could send, also
 * where it tells no mode, as over plain HTTP.
 */
function mayBeRemembered({ asksForBasic }: HeaderSettings, exchange: Exchange): boolean {
  return (
    asksForBasic ||
    (exchange.header("sec-fetch-mode") ?? "cors") !== "cors" ||
    exchange.header("upgrade") !== undefined ||
    FORM_TYPE.test(exchange.header("content-type") ?? "")
  );
}

async function byBasic(
  settings: HeaderSettings,
  credentials: Credentials | undefined,
  exchange: Exchange,
): Promise<Finding> {
  const found = await byPassword(settings, credentials, exchange);
  return found instanceof Failure || !mayBeRemembered(settings, exchange)
    ? found
    : { ...found, isAmbient: true };
}

/** Basic credentials, or a Bearer token: ours, a provider's or an API key. */
export function byAuthorizationHeader(settings: HeaderSettings): WayIn {
  return (exchange) => {
    const header = exchange.header("authorization");
    // Its form and its issuer were checked when it was first seen.
    const known = header?.startsWith(BEARER) && settings.tokens.known(header.slice(BEARER.length));
    if (known) return evidenceOf(settings.tokens, known);
    const presented = readAuthorization(header);
    if (presented?.scheme === "basic")
      return settings.readsBasic ? byBasic(settings, presented.credentials, exchange) : undefined;
    if (!presented) return undefined;
    const { token } = presented;
    if (token === undefined) return new Failure("invalid-token", MALFORMED);
    if (settings.byKey && token.startsWith(KEY_PREFIX)) return settings.byKey(token);
    const issuer = settings.issuerOf(token);
    return issuer ? byProviderToken(issuer, token) : byToken(settings.tokens, token);
  };
}
