import type { CrossSiteTests } from "../../core/cross-site.js";
import type { Exchange } from "../../core/exchange.js";
import { after, type Eventually } from "../../support/eventually.js";
import type { AuthenticationResult } from "../authenticator.js";
import { Failure } from "../methods/method.js";
import { type Authenticated, claimsOf } from "../pipeline.js";
import type { SessionKeeper } from "../sessions/keeper.js";
import type { Sessions } from "../sessions/sessions.js";
import { headerFor, type RenewToken } from "../tokens/renewal.js";
import type { Token } from "../tokens/tokens.js";
import type { AuthHeader } from "./auth-header.js";
import type { TokenCookie } from "./token-cookie.js";

export interface WriterSettings {
  readonly renewToken: RenewToken;
  readonly keeper: SessionKeeper;
  readonly header: AuthHeader;
  readonly crossSite: CrossSiteTests;
  readonly invalidTokenMessage: string;
}

/** Where a browser keeps its login. */
export interface BrowserState {
  readonly sessions: Sessions;
  readonly cookie: TokenCookie | undefined;
  /** The request is a page's own login, so the cookie is all that it needs. */
  readonly isLoginPage?: boolean;
}

const NO_TOKEN = { value: undefined };

/** A script can neither remove these headers nor set them. */
const isFromBrowser = (exchange: Exchange): boolean =>
  (exchange.header("origin") ?? exchange.header("sec-fetch-site")) !== undefined;

/** Writes the outcome of authentication to the response and the session. */
export class ResponseWriter {
  constructor(private readonly settings: WriterSettings) {}

  /** Gives the token that the client gets, if any. */
  write(
    exchange: Exchange,
    browser: BrowserState,
    result: AuthenticationResult,
  ): Eventually<Token | undefined> {
    const { header, invalidTokenMessage } = this.settings;
    if (result && !(result instanceof Failure)) return this.admit(exchange, browser, result);
    // Neither says anything against the session's own login.
    if (result?.reason !== "throttled" && result?.reason !== "cross-site") browser.sessions.end(exchange);
    if (result && result.reason !== "cross-site")
      header.fail(exchange, result.messageFor(invalidTokenMessage) ?? "invalidpass");
    return undefined;
  }

  private admit(
    exchange: Exchange,
    browser: BrowserState,
    result: Authenticated,
  ): Eventually<Token | undefined> {
    const { renewToken, keeper, header, crossSite } = this.settings;
    const { evidence, expiry } = result;
    const { username, providerToken, isCookie, isAmbient, isNew } = evidence;
    if (evidence.isKey) {
      header.succeed(exchange, NO_TOKEN, false);
      return undefined;
    }
    if (providerToken !== undefined) {
      header.succeed(exchange, { value: headerFor(providerToken, username, expiry) }, false);
      return undefined;
    }
    const cookie = isCookie || isNew || browser.isLoginPage ? browser.cookie : undefined;
    const isWithheld = cookie
      ? isCookie || browser.isLoginPage || isFromBrowser(exchange)
      : // With a token, a page that CORS lets read could do all that the CSRF check forbids it.
        isAmbient && crossSite.mayRead(exchange);
    return after(renewToken(claimsOf(result), evidence.token), (issued) =>
      after(keeper.keep(exchange, browser.sessions, result, issued.token), (hasWritten) => {
        cookie?.write(exchange, issued.compact ?? issued.token);
        header.succeed(exchange, isWithheld ? NO_TOKEN : issued, hasWritten);
        return issued.token;
      }),
    );
  }
}
