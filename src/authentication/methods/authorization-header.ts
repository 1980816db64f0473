import type { Exchange } from "../../core/exchange.js";
import { KEY_PREFIX } from "../../core/login-records.js";
import type { Refusal } from "../../core/verdict.js";
import { after } from "../../support/eventually.js";
import { isProof, type Proof, unproven, type WayIn } from "../proof.js";
import type { Issuer } from "../providers/trusted-issuers.js";
import type { CachedTokens } from "../tokens/cache.js";
import { InvalidToken, MALFORMED } from "../tokens/invalid-token.js";
import type { Token } from "../tokens/tokens.js";
import type { ByApiKey } from "./api-key.js";
import { type Credentials, readAuthorization } from "./credentials.js";
import { byPassword, type PasswordSettings } from "./password.js";
import { byProviderToken } from "./provider.js";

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
): Promise<Proof | Refusal> {
  const found = await byPassword(settings, credentials, exchange);
  return isProof(found) ? { ...found, mayBeRemembered: mayBeRemembered(settings, exchange) } : found;
}

const byToken = (token: Token | InvalidToken): Proof | Refusal =>
  token instanceof InvalidToken
    ? unproven("invalid-token", token.detail)
    : { kind: "token", username: token.username, record: token, token };

/** Basic credentials, or a Bearer token: ours, a provider's or an API key. */
export function byAuthorizationHeader(settings: HeaderSettings): WayIn {
  const { tokens, issuerOf, byKey, readsBasic } = settings;
  return (exchange) => {
    const header = exchange.header("authorization");
    // Its form and its issuer were checked when it was first seen.
    const known = header?.startsWith(BEARER) && tokens.known(header.slice(BEARER.length));
    if (known) return byToken(known);
    const presented = readAuthorization(header);
    if (presented?.scheme === "basic")
      return readsBasic ? byBasic(settings, presented.credentials, exchange) : undefined;
    if (!presented) return undefined;
    const { token } = presented;
    if (token === undefined) return byToken(MALFORMED);
    if (byKey && token.startsWith(KEY_PREFIX)) return byKey(token);
    const issuer = issuerOf(token);
    return issuer ? byProviderToken(issuer, token) : after(tokens.verify(token), byToken);
  };
}
