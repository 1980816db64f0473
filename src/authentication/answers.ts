import type { Exchange, Identity } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import { admission, type Refusal, type RefusalReason, refusal, type Verdict } from "../core/verdict.js";
import type { WarnOnce } from "../core/warnings.js";
import { expose, failureValue, keepPrivate, successValue } from "./auth-header.js";
import { nowInSeconds } from "./logins.js";
import type { SessionLogin, Sessions } from "./session.js";
import type { Claims, Tokens, VerifiedClaims } from "./tokens.js";
import { fromUserClaim, TOO_LARGE, toUserClaim, warnOfMissingClaim } from "./user-claim.js";

export interface AnswerSettings {
  readonly sign: Tokens["sign"];
  readonly tokenUser: (user: unknown) => unknown;
  readonly headerName: string;
  readonly renewAfterSeconds: number;
  readonly warnOnce: WarnOnce;
}

/** A proven login, with its new expiry. */
export interface Proof extends SessionLogin {
  readonly method: NonNullable<Identity["method"]>;
  /** The token that the request came with. */
  readonly presented?: VerifiedClaims & { readonly token: string };
  /** The session holds a live login of this user already. */
  readonly keepsSessionId: boolean;
}

interface Issued {
  readonly header: string | undefined;
  /** The claim that fitted into the header. */
  readonly userClaim: unknown;
}

const AUTHENTICATED = admission("authenticated");

/** Writes the outcome of authentication: to the request, the response header and the session. */
export class Answers {
  constructor(private readonly settings: AnswerSettings) {}

  begin(exchange: Exchange): void {
    expose(exchange, this.settings.headerName);
  }

  async admit(exchange: Exchange, sessions: Sessions, proof: Proof): Promise<Verdict> {
    const { tokenUser, warnOnce } = this.settings;
    const { user, name, method } = proof;
    const { header, userClaim } = await this.issue(proof, toUserClaim(await tokenUser(user), warnOnce));
    if (!proof.keepsSessionId) await sessions.renewId(exchange);
    sessions.write(exchange, proof, fromUserClaim(userClaim));
    return this.identify(exchange, { user, login: name, method }, header);
  }

  /** Admits the bearer of an identity provider's token. It opens no session, whose login would pass for ours. */
  admitGuest(exchange: Exchange, user: unknown, token: string, subject: string, expiry: number): Verdict {
    const header = successValue(token, subject, expiry);
    const fits = header.length <= LIMITS.authHeaderBytes;
    return this.identify(exchange, { user, method: "token" }, fits ? header : undefined);
  }

  refuse(exchange: Exchange, reason: RefusalReason, message?: string, status = 401): Refusal {
    this.withdraw(exchange);
    exchange.setResponseHeader(this.settings.headerName, failureValue(message ?? "invalidpass"));
    return refusal(status, reason, message ?? "unauthenticated");
  }

  withdraw(exchange: Exchange): void {
    exchange.identity = undefined;
    exchange.setResponseHeader(this.settings.headerName, undefined);
  }

  private identify(exchange: Exchange, identity: Identity, header: string | undefined): Verdict {
    exchange.identity = identity;
    exchange.setResponseHeader(this.settings.headerName, header);
    if (header) keepPrivate(exchange);
    return AUTHENTICATED;
  }

  private issue(
    { presented, name, login, expiry }: Proof,
    userClaim: string | undefined,
  ): Issued | Promise<Issued> {
    const { sign, renewAfterSeconds } = this.settings;
    const age = Date.now() / 1000 - (presented?.signedAt ?? Number.NEGATIVE_INFINITY);
    // A token that shows an outdated user is replaced at once.
    const isFresh =
      presented !== undefined &&
      Math.abs(age) < renewAfterSeconds &&
      presented.expiry > nowInSeconds() &&
      (presented.userClaim ?? userClaim) === userClaim;
    if (sign && !isFresh) return this.signToFit(sign, { name, login, expiry, userClaim });
    const header = presented && successValue(presented.token, name, presented.expiry);
    return { header, userClaim: isFresh ? presented.userClaim : userClaim };
  }

  private async signToFit(sign: NonNullable<Tokens["sign"]>, claims: Claims): Promise<Issued> {
    const { name, expiry, userClaim } = claims;
    const header = successValue(await sign(claims), name, expiry);
    if (!userClaim || header.length <= LIMITS.authHeaderBytes) return { header, userClaim };
    warnOfMissingClaim(this.settings.warnOnce, TOO_LARGE);
    return this.signToFit(sign, { ...claims, userClaim: undefined });
  }
}
