import { checkValue } from "../app-code/option-checks.js";
import type { CrossSiteTests } from "../core/cross-site.js";
import { badOption, CansecError, messageOf } from "../core/errors.js";
import type { Check, Exchange } from "../core/exchange.js";
import { idText } from "../core/ids.js";
import type { RefreshChain } from "../core/login-records.js";
import type { Verdict } from "../core/verdict.js";
import { after, type Eventually } from "../support/eventually.js";
import type { WarnOnce } from "../support/warnings.js";
import type { AuthenticationResult, Authenticator } from "./authenticator.js";
import type { Ledger } from "./logins/ledger.js";
import { type Logins, recordOfDevice } from "./logins/logins.js";
import type { Logout } from "./logins/logout.js";
import type { Watchers } from "./logins/watchers.js";
import { type LoginFields, readLoginForm } from "./methods/credentials.js";
import { Failure } from "./methods/method.js";
import { byPassword, type PasswordSettings } from "./methods/password.js";
import { byUsername } from "./methods/username.js";
import type { Conclude } from "./outcome.js";
import { type Authenticated, claimsOf, type Pipeline } from "./pipeline.js";
import type { AuthHeader } from "./response/auth-header.js";
import type { BrowserState, ResponseWriter } from "./response/writer.js";
import { noSessions } from "./sessions/sessions.js";
import type { RenewToken } from "./tokens/renewal.js";
import type { Token } from "./tokens/tokens.js";

/** What `issueToken` and `signIn` give. */
export interface IssuedToken {
  /** For `Authorization: Bearer`. */
  token: string;
  /** When it expires, unless a request renews it first. */
  expiresAt: Date;
}

/** A login on a long-lived connection. */
export interface WatchedLogin {
  /** Refuses once the login has ended, and otherwise brings the request's user up to date. */
  readonly check: Check;
  /** Calls `listener` whenever it is time for `check`. Gives the function that stops it. */
  schedule(intervalMs: number, listener: () => void): () => void;
}

export interface Parts extends PasswordSettings {
  readonly authenticator: Authenticator;
  readonly pipeline: Pipeline;
  readonly writer: ResponseWriter;
  readonly conclude: Conclude;
  readonly browser: BrowserState;
  readonly header: AuthHeader;
  readonly renewToken: RenewToken;
  readonly logins: Logins;
  readonly logout: Logout;
  readonly ledger: Ledger | undefined;
  readonly watchers: Watchers;
  readonly crossSite: CrossSiteTests;
  readonly loginFields: LoginFields;
  readonly canSign: boolean;
  readonly warnOnce: WarnOnce;
}

const NO_BROWSER_STATE: BrowserState = { sessions: noSessions, cookie: undefined };

export const toIssued = (token: Token): IssuedToken => ({
  token: token.text,
  expiresAt: new Date(token.expiry * 1000),
});

/** What an instance does with logins. Each operation goes from a way in, through the pipeline, to the response. */
export class Operations {
  constructor(private readonly parts: Parts) {}

  validate(exchange: Exchange): Eventually<Verdict> {
    const { authenticator, browser, header } = this.parts;
    header.expose(exchange);
    return after(authenticator.authenticate(exchange, browser.sessions.read(exchange)), (result) =>
      this.respond(exchange, browser, result),
    );
  }

  /** `validate` for a request with no response: it renews no token, and leaves the session as it is. */
  identify(exchange: Exchange): Eventually<Verdict> {
    const { authenticator, browser, conclude } = this.parts;
    return after(authenticator.authenticate(exchange, browser.sessions.read(exchange)), (result) => {
      this.remember(exchange, browser, result);
      return conclude(exchange, result);
    });
  }

  async logIn(exchange: Exchange): Promise<Verdict> {
    const { parts } = this;
    const browser = this.stateForLogin(exchange);
    parts.header.expose(exchange);
    const found = await byPassword(parts, readLoginForm(exchange, parts.loginFields), exchange);
    const result = found instanceof Failure ? found : await parts.pipeline.check(found, undefined);
    return this.respond(
      exchange,
      browser,
      result instanceof Failure ? result : await this.takeOver(exchange, browser, result),
    );
  }

  async issueToken(username: unknown, mfa: boolean): Promise<IssuedToken> {
    const claims = claimsOf(await this.beginLogin("issueToken", username, mfa));
    return toIssued((await this.parts.renewToken(claims, undefined)).token as Token);
  }

  async signIn(exchange: Exchange, username: unknown): Promise<IssuedToken> {
    const { header, writer, conclude, warnOnce } = this.parts;
    const browser = this.stateForLogin(exchange);
    if (browser === NO_BROWSER_STATE) {
      warnOnce(
        "cross-site-sign-in",
        `signIn() set no session and no cookie, because a page on another origin posted the request. If you trust that page, add it to "trustedOrigins".`,
      );
    }
    const result = await this.takeOver(exchange, browser, await this.beginLogin("signIn", username));
    header.expose(exchange);
    this.remember(exchange, browser, result);
    const token = await writer.write(exchange, browser, result);
    conclude(exchange, result);
    return toIssued(token as Token);
  }

  async revokeUser(given: unknown): Promise<void> {
    const { logins, userKeyOf, ledger, warnOnce } = this.parts;
    const username = idText(given);
    checkValue("the username given to revokeUser()", given, {
      expected: "a string",
      accepts: () => !!username,
    });
    const userKey = userKeyOf(String(username));
    const removed = ledger?.records.removeAll(userKey, ["devices", "api_keys"]).catch((error) => {
      // An instance with no account flows may have none of these, and its revocations do not need the directory.
      if (ledger.recordsDevices) throw error;
      warnOnce(
        "revoke-keys",
        `revokeUser() could not remove refresh tokens and API keys: ${messageOf(error)}`,
      );
    });
    await Promise.all([logins.revokeAll(userKey), removed]);
  }

  /** Lists the login among its user's devices, where those are kept. */
  async asDevice(exchange: Exchange, result: Authenticated, refresh?: RefreshChain): Promise<Authenticated> {
    const { ledger, logins } = this.parts;
    // A logout is then remembered for as long as the refresh token lasts, in case it does not reach the directory.
    const lingers = refresh ? Math.ceil(refresh.expires / 1000) : result.login.lingers;
    const listed: Authenticated = { ...result, login: { ...result.login, lingers, device: true } };
    const device = ledger?.deviceOf(exchange, result.evidence.username, listed, refresh);
    if (!ledger || !device) return result;
    const oldest = await ledger.records.addDevice(device);
    await Promise.all(oldest.map((one) => logins.revoke(recordOfDevice(one))));
    return listed;
  }

  watch(exchange: Exchange): WatchedLogin {
    const { pipeline, conclude, watchers } = this.parts;
    const proof = exchange.identity?.proof as Authenticated | undefined;
    if (!proof)
      throw badOption("watchLogin() needs a request for which authenticate() or validate has found a login.");
    return {
      check: (same) => after(pipeline.checkAgain(proof), (result) => conclude(same, result)),
      schedule: (intervalMs, listener) => watchers.add(proof.userKey, intervalMs, listener),
    };
  }

  private async beginLogin(caller: string, username: unknown, mfa = false): Promise<Authenticated> {
    const { parts } = this;
    if (!parts.canSign) throw badOption(`${caller}() needs a "sessionKey" or a "privateKey" to sign with.`);
    const result = await parts.pipeline.check(await byUsername(parts, caller, username, mfa), undefined);
    if (result instanceof Failure && result.extras.pending)
      throw new CansecError(
        "CANSEC_SECOND_FACTOR",
        `cansec: ${caller}() cannot log in a user who has a second factor. Send them to the login page of cansec/accounts.`,
      );
    if (result instanceof Failure)
      throw new CansecError(
        "CANSEC_NO_ACCOUNT",
        `cansec: ${caller}() found no user with this name, or a disabled one.`,
      );
    return result;
  }

  /** Logging in ends the login that the request came with, so that a stolen copy of it ends too. */
  private async takeOver(
    exchange: Exchange,
    browser: BrowserState,
    result: Authenticated,
  ): Promise<Authenticated> {
    if (browser !== NO_BROWSER_STATE) await this.parts.logout.logOut(exchange);
    return this.asDevice(exchange, result);
  }

  /** Another site's form must not log this browser in to an account of that site's choosing. */
  private stateForLogin(exchange: Exchange): BrowserState {
    const { crossSite, browser } = this.parts;
    return crossSite.mayForge(exchange) ? NO_BROWSER_STATE : { ...browser, isLoginPage: true };
  }

  /** The session may hold another login, which this one is about to replace. */
  private remember(exchange: Exchange, { sessions }: BrowserState, result: AuthenticationResult): void {
    if (!result) return;
    const { ledger, logout } = this.parts;
    if (result instanceof Failure) {
      const { username, pending } = result.extras;
      if (username !== undefined)
        ledger?.note("loginFailed", exchange, username, pending?.user, result.reason);
    } else if (!result.evidence.isKey) {
      logout.remember(exchange, sessions.last(exchange), result);
      if (result.evidence.isNew) ledger?.note("login", exchange, result.evidence.username, result.user);
    }
  }

  private respond(
    exchange: Exchange,
    browser: BrowserState,
    result: AuthenticationResult,
  ): Eventually<Verdict> {
    const { writer, conclude } = this.parts;
    this.remember(exchange, browser, result);
    return after(writer.write(exchange, browser, result), () => conclude(exchange, result));
  }
}
