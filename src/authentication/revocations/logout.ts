import type { Exchange } from "../../core/exchange.js";
import { LIMITS } from "../../core/limits.js";
import type { LoginRecord } from "../logins/login.js";
import { readAuthorization } from "../methods/credentials.js";
import type { Issuer } from "../providers/trusted-issuers.js";
import type { AuthHeader } from "../response/auth-header.js";
import type { TokenCookie } from "../response/token-cookie.js";
import type { SessionLogin } from "../sessions/record.js";
import type { Sessions } from "../sessions/sessions.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import type { Tokens } from "../tokens/tokens.js";
import type { Revocations } from "./revocations.js";

export interface LogoutSettings {
  readonly tokens: Tokens;
  readonly issuerOf: (token: string) => Issuer | undefined;
  readonly sessions: Sessions;
  readonly revocations: Revocations;
  readonly header: AuthHeader;
  readonly cookie: TokenCookie | undefined;
}

/** `isReplaced` says that a new login follows. */
export type LogoutListener = (exchange: Exchange, isReplaced: boolean) => Promise<void>;

type Presented = LoginRecord & Pick<SessionLogin, "replaced">;

/** Ends every login that a request has had to do with. */
export class Logout {
  readonly listeners: LogoutListener[] = [];
  /** Where a request keeps the logins that it has presented or begun. */
  private readonly key = Symbol("cansec.logins");

  constructor(private readonly settings: LogoutSettings) {}

  remember({ request }: Exchange, ...records: (Presented | undefined)[]): void {
    const holder = request as Record<symbol, (Presented | undefined)[] | undefined>;
    holder[this.key] = holder[this.key]?.concat(records) ?? records;
  }

  /** All that can be done at once is done before the first `await`, since callers may not wait. */
  async logOut(exchange: Exchange, isReplaced = false): Promise<void> {
    const { header, cookie, sessions, revocations } = this.settings;
    const remembered: (Presented | undefined)[] = Reflect.get(exchange.request, this.key) ?? [];
    const records = [sessions.last(exchange), ...remembered].flatMap((one) =>
      one ? [...(one.replaced ?? []), one] : [],
    );
    const distinct = new Map(records.map((record) => [record.login.id, record]));
    const ending = [...distinct.values()].map((record) => revocations.revokeLogin(record));
    ending.push(...this.listeners.map((listener) => listener(exchange, isReplaced)));
    sessions.end(exchange, true);
    exchange.identity = undefined;
    header.withdraw(exchange);
    cookie?.expire(exchange);
    const presented = readAuthorization(exchange.header("authorization"));
    const bearer = presented?.scheme === "bearer" ? presented.token : undefined;
    const texts = [
      ...(bearer ? [bearer] : []),
      ...(cookie?.readAll(exchange).slice(0, LIMITS.replacedLogins) ?? []),
    ];
    await Promise.all([...ending, ...texts.map((text) => this.revokeToken(text, distinct))]);
  }

  /** For a token that `validate` has not seen, or has not admitted. An expired one may have a live renewal. */
  private async revokeToken(text: string, ended: ReadonlyMap<string, LoginRecord>): Promise<void> {
    const { tokens, issuerOf, revocations } = this.settings;
    const issuer = issuerOf(text);
    const record = await (issuer ? issuer.verify(text) : tokens.identify(text));
    if (!(record instanceof InvalidToken) && !ended.has(record.login.id))
      await revocations.revokeLogin(record);
  }
}
