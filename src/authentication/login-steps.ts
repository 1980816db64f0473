import type { Exchange } from "../core/exchange.js";
import type { Device, RefreshChain } from "../core/login-records.js";
import type { Verdict } from "../core/verdict.js";
import type { Ledger } from "./logins/ledger.js";
import { type Login, type LoginRecord, recordOfDevice } from "./logins/logins.js";
import type { Credentials } from "./methods/credentials.js";
import { Failure } from "./methods/method.js";
import { byPassword } from "./methods/password.js";
import { type IssuedToken, type Operations, type Parts, toIssued } from "./operations.js";
import type { Authenticated } from "./pipeline.js";
import type { Token } from "./tokens/tokens.js";

/** Told apart by `reason`, since the caller may come from the package's other build. */
export type StepResult = Authenticated | Failure;

/** The steps from which the account flows build a login. Each passes the pipeline, as every way in does. */
export class LoginSteps {
  constructor(
    private readonly parts: Parts,
    private readonly operations: Operations,
    readonly ledger: Ledger,
  ) {}

  /** Whether a page's login would last beyond this request. */
  canKeepLogin(exchange: Exchange): boolean {
    const { cookie, sessions } = this.parts.browser;
    return cookie !== undefined || (sessions.isOn && exchange.session !== undefined);
  }

  async validate(exchange: Exchange): Promise<Verdict> {
    exchange.identity = undefined;
    return this.operations.validate(exchange);
  }

  /** Under the throttle of Basic. It changes nothing of the request or the response. */
  async checkPassword(
    exchange: Exchange,
    credentials: Credentials | undefined,
    alias?: string,
  ): Promise<StepResult> {
    const found = await byPassword(this.parts, credentials, exchange, alias);
    if (!(found instanceof Failure)) return this.parts.pipeline.check(found, undefined);
    if (credentials) this.ledger.note("loginFailed", exchange, credentials.username, undefined, found.reason);
    return found;
  }

  /** Takes up a login that was stored, unless it has ended since. */
  async resume(username: string, login: Login): Promise<StepResult> {
    const record = { userKey: this.parts.userKeyOf(username), login, expiry: 0 };
    return this.parts.pipeline.check({ method: "token", username, record }, undefined);
  }

  /** Ends the logins that the request came with, and gives it this one. */
  async open(
    exchange: Exchange,
    result: Authenticated,
    refresh: RefreshChain | undefined,
  ): Promise<IssuedToken> {
    await this.logOut(exchange);
    return this.write(exchange, await this.operations.asDevice(exchange, result, refresh));
  }

  /** Puts a login's token into the response, the cookie and the session. */
  async write(exchange: Exchange, result: Authenticated): Promise<IssuedToken> {
    const { browser, header, writer, logout, conclude } = this.parts;
    header.expose(exchange);
    logout.remember(exchange, browser.sessions.last(exchange), result);
    const token = await writer.write(exchange, { ...browser, isLoginPage: true }, result);
    conclude(exchange, result);
    return toIssued(token as Token);
  }

  async isLive(record: LoginRecord): Promise<boolean> {
    return (await this.parts.logins.live([record])).length > 0;
  }

  logOut(exchange: Exchange): Promise<void> {
    return this.parts.logout.logOut(exchange);
  }

  async endDevice(device: Device): Promise<void> {
    await this.parts.logins.revoke(recordOfDevice(device));
  }

  /** Unlike `revokeUser`, it leaves the API keys. */
  async endLogins(username: string): Promise<void> {
    const userKey = this.parts.userKeyOf(username);
    await Promise.all([
      this.parts.logins.revokeAll(userKey),
      this.ledger.records.removeAll(userKey, ["devices"]),
    ]);
  }
}
