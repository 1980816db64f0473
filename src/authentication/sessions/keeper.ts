import type { Exchange } from "../../core/exchange.js";
import { LIMITS } from "../../core/limits.js";
import { after, type Eventually } from "../../support/eventually.js";
import { type LoginRecord, lastExpiry, nowInSeconds } from "../logins/logins.js";
import type { Authenticated } from "../pipeline.js";
import type { Token } from "../tokens/tokens.js";
import { fromUserClaim } from "../tokens/user-claim.js";
import type { SessionLogin } from "./record.js";
import type { Sessions } from "./sessions.js";

export interface KeeperSettings {
  readonly lifetimeSeconds: number;
  readonly looksUsersUp: boolean;
  readonly encrypts: boolean;
  /** The current key's. A session under an earlier one is written anew, so that the earlier key can be dropped. */
  readonly keyId: string | undefined;
}

// Each write can undo what an overlapping request has put into the session, so a login is renewed there seldom.
const RENEWALS_IN_A_LIFETIME = 10;

/** The logins that the session has held under its present id, once it takes on `next`. */
const replacedBy = (next: LoginRecord, held: SessionLogin): LoginRecord[] =>
  [...(held.replaced ?? []), held].filter(({ login }) => login.id !== next.login.id);

/** Decides what a login needs written to the session, which on most requests is nothing. */
export class SessionKeeper {
  constructor(private readonly settings: KeeperSettings) {}

  /** Tells whether it wrote. */
  keep(exchange: Exchange, sessions: Sessions, result: Authenticated, token?: Token): Eventually<boolean> {
    if (!exchange.session || !sessions.isOn) return false;
    const { evidence, userKey, login, expiry, user, held } = result;
    const earlier = held && replacedBy(result, held);
    const replaced = earlier && earlier.length <= LIMITS.replacedLogins ? earlier : undefined;
    const next = (): SessionLogin => ({
      username: evidence.username,
      until: evidence.until,
      userKey,
      login,
      expiry,
      replaced,
      ...this.storedUser(exchange, result, token),
    });
    const show = (hasWritten: boolean): boolean => {
      sessions.show(exchange, user);
      return hasWritten;
    };
    if (!held || !replaced) return after(sessions.begin(exchange, next()), () => show(true));
    return this.isDue(exchange, result, held)
      ? after(sessions.update(exchange, next()), () => show(true))
      : show(false);
  }

  private isDue({ sessionCookieSeconds }: Exchange, result: Authenticated, held: SessionLogin): boolean {
    const { lifetimeSeconds, looksUsersUp, keyId } = this.settings;
    const { evidence, login, expiry, userClaim } = result;
    // Only a write renews the cookie, which may be the first to run out.
    const step = Math.min(lifetimeSeconds, sessionCookieSeconds ?? lifetimeSeconds) / RENEWALS_IN_A_LIFETIME;
    const isSameLogin =
      held.keyId === keyId &&
      // What 1.1.0 stored may hold the whole user.
      held.isKeySet !== undefined &&
      login.id === held.login.id &&
      login.user === held.login.user &&
      login.authTime === held.login.authTime &&
      login.mfa === held.login.mfa &&
      login.device === held.login.device &&
      evidence.until === held.until;
    const hasAged = expiry > held.expiry && held.expiry - nowInSeconds() <= lifetimeSeconds - step;
    return (
      !isSameLogin ||
      hasAged ||
      login.at - held.login.at >= step ||
      Math.abs(lastExpiry(result) - lastExpiry(held)) >= step ||
      // With nobody to ask, the stored user is the user.
      (!looksUsersUp && evidence.token !== undefined && userClaim !== JSON.stringify(held.user))
    );
  }

  /** A session in a cookie is open to the client, and shares the room for headers with the token. */
  private storedUser(
    { isSessionInCookie }: Exchange,
    { userClaim }: Authenticated,
    token: Token | undefined,
  ): Pick<SessionLogin, "user" | "token"> {
    const { looksUsersUp, encrypts } = this.settings;
    if (isSessionInCookie && encrypts) return looksUsersUp ? {} : { token: token?.text };
    const isTooLarge = isSessionInCookie && looksUsersUp && (userClaim?.length ?? 0) > LIMITS.cookieUserBytes;
    return isTooLarge ? {} : { user: fromUserClaim(userClaim) };
  }
}
