import type { Eventually } from "../core/eventually.js";
import type { Exchange } from "../core/exchange.js";
import type { Store } from "../core/state.js";
import { admission, forbidden, type RefusalReason, type Verdict } from "../core/verdict.js";
import type { Answers, Proof } from "./answers.js";
import { messageText } from "./auth-header.js";
import { loginOfClaims, type Payload } from "./claims.js";
import { type Credentials, type LoginFields, readAuthorization, readLoginForm } from "./credentials.js";
import { isOutdated, type Logins, newLoginId, nowInSeconds, type Ticket } from "./logins.js";
import { accountOf, digest } from "./names.js";
import { noSessions, type SessionLogin, type Sessions } from "./session.js";
import { type Throttle, Throttled } from "./throttle.js";
import type { Tokens, VerifiedClaims } from "./tokens.js";
import type { Issuer } from "./trusted-issuers.js";
import { fromUserClaim } from "./user-claim.js";
import type { LookUpUser, Lookup } from "./user-lookup.js";

export interface AuthenticatorSettings {
  readonly tokens: Tokens;
  readonly issuerOf: (token: string) => Issuer | undefined;
  readonly sessions: Sessions;
  readonly logins: Logins;
  readonly store: Store;
  readonly throttle: Throttle;
  readonly answers: Answers;
  readonly lookUpUser: LookUpUser | undefined;
  readonly isCrossSite: (exchange: Exchange) => boolean;
  readonly loginFields: LoginFields;
  readonly invalidTokenMessage: string;
}

const ANONYMOUS = admission("anonymous");

function ticketOf({ name, login, expiry }: VerifiedClaims): Ticket {
  return { account: accountOf(name), login, expiry };
}

function guestTicketOf(claims: Payload): Ticket {
  return { account: digest(claims.iss, claims.sub), login: loginOfClaims(claims), expiry: claims.exp };
}

/** Finds out who made a request: by a password, a token or the session. */
export class Authenticator {
  /** The logins that each request has shown or begun, for `clear` to end. */
  private readonly shown = new WeakMap<object, Ticket[]>();

  constructor(private readonly settings: AuthenticatorSettings) {}

  authenticate(exchange: Exchange): Eventually<Verdict> {
    const { answers, sessions, issuerOf } = this.settings;
    answers.begin(exchange);
    const presented = readAuthorization(exchange.header("authorization"));
    if (presented?.scheme === "basic") return this.byPassword(exchange, presented.credentials, sessions);
    if (presented?.scheme === "bearer") {
      const { token } = presented;
      if (token === undefined) return this.refuseToken(exchange, "invalid-token");
      const issuer = issuerOf(token);
      return issuer ? this.byGuestToken(exchange, token, issuer) : this.byToken(exchange, token);
    }
    const held = sessions.read(exchange);
    return held ? this.bySession(exchange, held) : this.anonymous(exchange);
  }

  logIn(exchange: Exchange): Promise<Verdict> {
    const { answers, sessions, loginFields, isCrossSite } = this.settings;
    answers.begin(exchange);
    // Another site's form must not log this browser in to an account of that site's choosing.
    const reached = isCrossSite(exchange) ? noSessions : sessions;
    return this.byPassword(exchange, readLoginForm(exchange, loginFields), reached);
  }

  /** All that can be done at once is done before the first `await`, since callers may not wait. */
  async logOut(exchange: Exchange): Promise<void> {
    const { answers, sessions, logins } = this.settings;
    const shown = this.shown.get(exchange.request);
    const held = sessions.read(exchange);
    sessions.end(exchange);
    answers.withdraw(exchange);
    const tickets = new Map<string, Ticket>();
    for (const ticket of [...(held ? [held] : []), ...(shown ?? [])]) tickets.set(ticket.login.id, ticket);
    const ending = [...tickets.values()].map((ticket) => logins.end(ticket));
    await Promise.all([...ending, shown ? undefined : this.endUnverifiedToken(exchange)]);
  }

  /** For a logout route that stands before `validate`. */
  private async endUnverifiedToken(exchange: Exchange): Promise<void> {
    const { tokens, issuerOf, logins } = this.settings;
    const presented = readAuthorization(exchange.header("authorization"));
    if (presented?.scheme !== "bearer" || presented.token === undefined) return;
    const guest = await issuerOf(presented.token)?.verify(presented.token);
    if (guest) return logins.end(guestTicketOf(guest));
    const claims = await tokens.verify(presented.token);
    if (claims) await logins.end(ticketOf(claims));
  }

  private async byPassword(
    exchange: Exchange,
    credentials: Credentials | undefined,
    sessions: Sessions,
  ): Promise<Verdict> {
    const { answers, logins, store, throttle, lookUpUser } = this.settings;
    const refuse = (reason: RefusalReason, message?: string): Verdict => {
      sessions.end(exchange);
      return answers.refuse(exchange, reason, message);
    };
    if (!credentials) return refuse("malformed-credentials");
    if (!lookUpUser) return refuse("wrong-credentials");
    const { login: name, password } = credentials;
    const account = accountOf(name);
    const held = sessions.read(exchange);
    const checkedAt = nowInSeconds();
    // Stamped first, so that a `revokeUser` while the old password is being checked ends this login too.
    const [began, [live]] = await Promise.all([
      store.stamp(),
      logins.live(held?.name === name ? [held] : []),
    ]);
    const found = await throttle(account, exchange.address, () => lookUpUser(name, password));
    if (found instanceof Throttled) {
      const retryAfter = found.retryAfterSeconds;
      return { ...answers.refuse(exchange, "throttled", "toomanyattempts", 429), retryAfter };
    }
    if (!found.user) return refuse("wrong-credentials", messageText(found.message));
    const continued = live && !isOutdated(live, found) ? live : undefined;
    const login = {
      id: newLoginId(),
      began,
      ...continued?.login,
      at: nowInSeconds(),
      version: found.version,
    };
    const ticket = logins.renewed(
      { account, login, expiry: continued?.expiry ?? 0 },
      continued ? checkedAt : login.at,
    );
    const proof = { ...ticket, user: found.user, name, keepsSessionId: Boolean(continued) };
    return this.admit(exchange, sessions, { ...proof, method: "credentials" });
  }

  private async byToken(exchange: Exchange, token: string): Promise<Verdict> {
    const { tokens, sessions, logins } = this.settings;
    const claims = await tokens.verify(token);
    if (!claims) return this.refuseToken(exchange, "invalid-token");
    const { name } = claims;
    const ticket = ticketOf(claims);
    const held = sessions.read(exchange);
    const checkedAt = nowInSeconds();
    const live = await logins.live(held?.name === name ? [ticket, held] : [ticket]);
    if (!live.includes(ticket)) return this.refuseToken(exchange, "login-ended");
    const found = await this.lookUp(name, () => fromUserClaim(claims.userClaim));
    const { user } = found;
    if (!user) return this.refuseToken(exchange, "unknown-user");
    if (isOutdated(ticket, found)) return this.refuseToken(exchange, "login-ended");
    const until = tokens.sign ? undefined : claims.expiry;
    return this.admit(exchange, sessions, {
      ...logins.renewed(ticket, checkedAt, until),
      user,
      name,
      until,
      method: "token",
      presented: { ...claims, token },
      keepsSessionId: live[1] !== undefined && !isOutdated(live[1], found),
    });
  }

  private async byGuestToken(exchange: Exchange, token: string, issuer: Issuer): Promise<Verdict> {
    const { answers, logins } = this.settings;
    const claims = await issuer.verify(token);
    if (!claims) return this.refuseToken(exchange, "invalid-token");
    const [ticket] = await logins.live([guestTicketOf(claims)]);
    if (!ticket) return this.refuseToken(exchange, "login-ended");
    const user = await issuer.user(claims);
    if (!user) return this.refuseToken(exchange, "unknown-user");
    this.remember(exchange, [ticket]);
    return answers.admitGuest(exchange, user, token, claims.sub, claims.exp);
  }

  private async bySession(exchange: Exchange, held: SessionLogin): Promise<Verdict> {
    const { sessions, logins, isCrossSite } = this.settings;
    const { name, until } = held;
    const checkedAt = nowInSeconds();
    const [ticket] = await logins.live([held]);
    const found = ticket && (await this.lookUp(name, () => held.user));
    if (!found?.user || isOutdated(held, found)) return this.anonymous(exchange);
    const { user } = found;
    if (isCrossSite(exchange)) return forbidden("cross-site");
    const proof = { ...logins.renewed(held, checkedAt, until), user, name, until, keepsSessionId: true };
    return this.admit(exchange, sessions, { ...proof, method: "session" });
  }

  /** Asking again each time makes a removed user or a changed role count at once. */
  private async lookUp(name: string, remembered: () => unknown): Promise<Lookup> {
    const { lookUpUser } = this.settings;
    return lookUpUser ? lookUpUser(name, undefined) : { user: remembered() };
  }

  private admit(exchange: Exchange, sessions: Sessions, proof: Proof): Promise<Verdict> {
    // The session may hold another login, which this one is about to replace.
    const held = sessions.read(exchange);
    this.remember(exchange, held ? [held, proof] : [proof]);
    return this.settings.answers.admit(exchange, sessions, proof);
  }

  private remember({ request }: Exchange, tickets: readonly Ticket[]): void {
    this.shown.set(request, [...(this.shown.get(request) ?? []), ...tickets]);
  }

  private anonymous(exchange: Exchange): Verdict {
    this.settings.sessions.end(exchange);
    return ANONYMOUS;
  }

  private refuseToken(exchange: Exchange, reason: RefusalReason): Verdict {
    const { answers, sessions, invalidTokenMessage } = this.settings;
    sessions.end(exchange);
    return answers.refuse(exchange, reason, invalidTokenMessage);
  }
}
