import type { Eventually } from "../core/eventually.js";
import type { AuthMethod, Check, Exchange } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import { admission, type RefusalReason, refusal, type Verdict } from "../core/verdict.js";
import type { WarnOnce } from "../core/warnings.js";
import { expose, failureValue, keepPrivate, messageText, successValue } from "./auth-header.js";
import { type Credentials, readAuthorization } from "./authorization-header.js";
import type { SessionLogin, Sessions } from "./session.js";
import type { Claims, Tokens } from "./tokens.js";
import { fromUserClaim, TOO_LARGE, toUserClaim, warnOfMissingClaim } from "./user-claim.js";
import type { LookUpUser } from "./user-lookup.js";

export interface AuthenticatorSettings {
  readonly tokens: Tokens;
  readonly sessions: Sessions;
  readonly lookUpUser: LookUpUser | undefined;
  readonly tokenUser: (user: unknown) => unknown;
  readonly headerName: string;
  readonly lifetimeSeconds: number;
  readonly invalidTokenMessage: string;
  readonly warnOnce: WarnOnce;
}

export interface Authenticator {
  readonly authenticate: Check;
  readonly clear: (exchange: Exchange) => void;
}

interface Proof {
  readonly user: unknown;
  readonly login: string;
  readonly method: AuthMethod;
  /** The end of a login that we cannot renew, and the token to echo for it. */
  readonly until?: number;
  readonly token?: string;
}

const ANONYMOUS = admission("anonymous");
const AUTHENTICATED = admission("authenticated");

const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

export function createAuthenticator(settings: AuthenticatorSettings): Authenticator {
  const { tokens, sessions, lookUpUser, headerName, invalidTokenMessage, warnOnce } = settings;

  /** The header, and the claim that fitted into it. */
  async function issue(claims: Claims, echo?: string): Promise<{ header?: string; userClaim: unknown }> {
    const { login, expiry, userClaim } = claims;
    const token = echo ?? (await tokens.sign?.(claims));
    const header = token && successValue(token, login, expiry);
    if (echo || !header || !userClaim || header.length <= LIMITS.authHeaderBytes)
      return { header, userClaim };
    warnOfMissingClaim(warnOnce, TOO_LARGE);
    return issue({ login, expiry });
  }

  async function admit(exchange: Exchange, { user, login, method, until, token }: Proof): Promise<Verdict> {
    const now = nowInSeconds();
    const expiry = Math.min(now + settings.lifetimeSeconds, until ?? Number.POSITIVE_INFINITY);
    const { header, userClaim } = await issue(
      {
        login,
        expiry: (token && until) || expiry,
        userClaim: toUserClaim(await settings.tokenUser(user), warnOnce),
      },
      token,
    );
    await sessions.write(exchange, { user, login, expiry, until }, fromUserClaim(userClaim), now);
    exchange.identity = { user, login, method };
    exchange.setResponseHeader(headerName, header);
    if (header) keepPrivate(exchange);
    return AUTHENTICATED;
  }

  function anonymous(exchange: Exchange): Verdict {
    sessions.end(exchange);
    return ANONYMOUS;
  }

  function refuse(exchange: Exchange, reason: RefusalReason, message?: string): Verdict {
    sessions.end(exchange);
    exchange.setResponseHeader(headerName, failureValue(message ?? "invalidpass"));
    return refusal(401, reason, message ?? "unauthenticated");
  }

  /** Asking again each time makes a removed user or a changed role count at once. */
  async function currentUser(login: string, remembered: () => unknown): Promise<unknown> {
    return lookUpUser ? (await lookUpUser(login, undefined)).user : remembered();
  }

  async function byCredentials(exchange: Exchange, credentials: Credentials | undefined): Promise<Verdict> {
    if (!credentials) return refuse(exchange, "malformed-credentials");
    const { login, password } = credentials;
    const found = await lookUpUser?.(login, password);
    if (!found?.user) return refuse(exchange, "wrong-credentials", messageText(found?.message));
    return admit(exchange, { user: found.user, login, method: "credentials" });
  }

  async function byToken(exchange: Exchange, token: string): Promise<Verdict> {
    const claims = await tokens.verify(token);
    if (!claims) return refuse(exchange, "invalid-token", invalidTokenMessage);
    const user = await currentUser(claims.login, () => fromUserClaim(claims.userClaim));
    if (!user) return refuse(exchange, "unknown-user", invalidTokenMessage);
    const proof: Proof = { user, login: claims.login, method: "token" };
    return admit(exchange, tokens.sign ? proof : { ...proof, token, until: claims.expiry });
  }

  async function bySession(
    exchange: Exchange,
    { user: stored, login, until }: SessionLogin,
  ): Promise<Verdict> {
    const user = await currentUser(login, () => stored);
    return user ? admit(exchange, { user, login, method: "session", until }) : anonymous(exchange);
  }

  return {
    authenticate(exchange): Eventually<Verdict> {
      expose(exchange, headerName);
      const presented = readAuthorization(exchange.header("authorization"));
      if (presented?.scheme === "basic") return byCredentials(exchange, presented.credentials);
      if (presented?.scheme === "bearer") return byToken(exchange, presented.token);
      const record = sessions.read(exchange, nowInSeconds());
      return record ? bySession(exchange, record) : anonymous(exchange);
    },
    clear(exchange): void {
      sessions.end(exchange);
      exchange.identity = undefined;
      exchange.setResponseHeader(headerName, undefined);
    },
  };
}
