import { after, type Eventually } from "../core/eventually.js";
import type { Exchange, Identity } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import { AUTHENTICATED, type Refusal, type RefusalReason, refusal, type Verdict } from "../core/verdict.js";
import type { WarnOnce } from "../core/warnings.js";
import { expose, failureValue, keepPrivate, successValue } from "./auth-header.js";
import type { SessionLogin, Sessions } from "./session.js";
import { isFresh } from "./token-cache.js";
import type { Token, Tokens } from "./tokens.js";
import { TOO_LARGE, toUserClaim, warnOfMissingClaim } from "./user-claim.js";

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
  readonly presented?: Token;
  /** The session holds a live login of this user already. */
  readonly keepsSessionId: boolean;
}

interface Issued {
  readonly header: string | undefined;
  /** The claim that fitted into the header. */
  readonly userClaim: unknown;
}

const headerOf = ({ text, name, expiry }: Token): string => successValue(text, name, expiry);
const fits = (header: string): boolean => header.length <= LIMITS.authHeaderBytes;

/** Writes the outcome of authentication: to the request, the response header and the session. */
export class Answers {
  constructor(private readonly settings: AnswerSettings) {}

  begin(exchange: Exchange): void {
    expose(exchange, this.settings.headerName);
  }

  admit(exchange: Exchange, sessions: Sessions, proof: Proof): Eventually<Verdict> {
    const { user, name, method, keepsSessionId } = proof;
    return after(this.issue(proof), ({ header, userClaim }) =>
      after(keepsSessionId ? undefined : sessions.renewId(exchange), () => {
        sessions.write(exchange, proof, userClaim);
        return this.identify(exchange, { user, login: name, method }, header);
      }),
    );
  }

  /** Admits the bearer of an identity provider's token. It opens no session, whose login would pass for ours. */
  admitGuest(exchange: Exchange, user: unknown, token: string, subject: string, expiry: number): Verdict {
    return this.identify(exchange, { user, method: "token" }, successValue(token, subject, expiry));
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
    // Another signer's token may be too long to echo.
    const sent = header !== undefined && fits(header) ? header : undefined;
    exchange.setResponseHeader(this.settings.headerName, sent);
    if (sent) keepPrivate(exchange);
    return AUTHENTICATED;
  }

  private issue(proof: Proof): Eventually<Issued> {
    const { sign, tokenUser, renewAfterSeconds, warnOnce } = this.settings;
    const { presented } = proof;
    return after(tokenUser(proof.user), (shownUser) => {
      const ownClaim = presented?.signedAt === undefined ? undefined : presented.userClaim;
      const userClaim = toUserClaim(shownUser, warnOnce, ownClaim);
      // A token that shows an outdated user is replaced at once.
      if (presented && isFresh(presented, renewAfterSeconds) && (ownClaim ?? userClaim) === userClaim) {
        return { header: headerOf(presented), userClaim: ownClaim };
      }
      return sign
        ? this.signToFit(sign, proof, userClaim)
        : { header: presented && headerOf(presented), userClaim };
    });
  }

  private signToFit(
    sign: NonNullable<Tokens["sign"]>,
    proof: Proof,
    userClaim: string | undefined,
  ): Eventually<Issued> {
    const { name, account, login, expiry } = proof;
    return after(sign({ name, account, login, expiry, userClaim }), (token) => {
      const header = headerOf(token);
      if (!userClaim || fits(header)) return { header, userClaim };
      warnOfMissingClaim(this.settings.warnOnce, TOO_LARGE);
      return this.signToFit(sign, proof, undefined);
    });
  }
}
