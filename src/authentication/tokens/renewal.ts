import { LIMITS } from "../../core/limits.js";
import { after, type Eventually } from "../../support/eventually.js";
import type { WarnOnce } from "../../support/warnings.js";
import { type Success, successValue } from "../response/auth-header.js";
import { isFresh } from "./cache.js";
import type { Claims, Token, Tokens } from "./tokens.js";
import { TOO_LARGE, warnOfMissingClaim } from "./user-claim.js";

export interface RenewalSettings {
  readonly sign: Tokens["sign"];
  readonly renewAfterSeconds: number;
  /** False where a token's `cs-user` is the user, so that a token without it would open nothing. */
  readonly looksUsersUp: boolean;
  readonly warnOnce: WarnOnce;
}

export interface Issued extends Success {
  /** Absent with no key to sign with, unless the request brought one. */
  readonly token: Token | undefined;
  /** The same without the user, where that is large and can be found again. */
  readonly compact?: Token;
}

/** Gives the token for a login. `presented` is the one that the request came with. */
export type RenewToken = (claims: Claims, presented: Token | undefined) => Eventually<Issued>;

/** Another signer's token may be too long to send back. */
export function headerFor(text: string, username: string, expiry: number): string | undefined {
  const value = successValue(text, username, expiry);
  return value.length <= LIMITS.responseHeaderBytes ? value : undefined;
}

function issued(token: Token | undefined): Issued {
  if (token) token.header ??= headerFor(token.text, token.username, token.expiry);
  return { token, value: token?.header };
}

export function createTokenRenewal(settings: RenewalSettings): RenewToken {
  const { sign, renewAfterSeconds, looksUsersUp, warnOnce } = settings;
  if (!sign) return (_claims, presented) => issued(presented);

  // A token that shows an outdated user is replaced at once.
  const canEcho = (token: Token, { userClaim, login }: Claims): boolean =>
    isFresh(token, renewAfterSeconds) &&
    (token.userClaim ?? userClaim) === userClaim &&
    token.login.user === login.user &&
    token.login.version === login.version &&
    token.login.mfa === login.mfa;

  return (claims, presented) =>
    after(presented && canEcho(presented, claims) ? presented : sign(claims), (token) => {
      const whole = issued(token);
      const isSmall = whole.value !== undefined && whole.value.length <= LIMITS.smallAuthHeaderBytes;
      if (isSmall || token.userClaim === undefined || (whole.value && !looksUsersUp)) return whole;
      // Signed now, because nothing can be waited for once the headers are going out.
      return after(sign({ ...claims, userClaim: undefined }), (bare) => {
        if (whole.value) return { ...whole, shorter: issued(bare).value, compact: bare };
        warnOfMissingClaim(warnOnce, TOO_LARGE);
        return issued(bare);
      });
    });
}
