import type { Authenticated, NeedsSecondFactor } from "../authentication/begin-login.js";
import type { IssuedToken } from "../authentication/login-core.js";
import type { Exchange } from "../core/exchange.js";
import { ACCOUNT_LIMITS } from "../core/limits.js";
import { findDevices } from "../directory/accounts/devices.js";
import type { Accounts } from "./accounts.js";
import type { Caller } from "./caller.js";
import { beginAgain, type Confirmation } from "./confirm.js";
import { newChain, refreshTokenOf } from "./devices/refresh-tokens.js";
import { issue } from "./one-time.js";
import { rejection } from "./rejections.js";

export interface LoggedIn extends IssuedToken {
  refreshToken?: string;
  /** The login opens nothing but the setup of a second factor, which one of the user's roles needs. */
  secondFactorRequired?: true;
}

/** `remember` gives it a refresh token: for `rememberDays`, or until that time. */
export async function finishLogin(
  accounts: Accounts,
  exchange: Exchange,
  result: Authenticated,
  remember: boolean | number,
  spend?: () => Promise<void>,
): Promise<LoggedIn> {
  const { logins } = accounts;
  const until = remember === true ? Date.now() + accounts.rememberMs : remember;
  const chain = until ? newChain(accounts, until) : undefined;
  await accounts.loadRoles(result.user, exchange.request);
  return {
    ...(await logins.finish(exchange, result, chain?.stored, "login", spend)),
    ...(chain && { refreshToken: refreshTokenOf(result.login.id, chain) }),
    ...(accounts.secondFactorRoles.isOwedBy({ user: result.user, authenticated: result }) && {
      secondFactorRequired: true,
    }),
  };
}

/** What stands for a right first proof until the code is given. */
export function newChallenge(
  accounts: Accounts,
  { proof: { username }, user, login }: NeedsSecondFactor["pending"],
  remember: boolean,
): Promise<string> {
  // Only a user with an id can have a second factor.
  const id = accounts.idOf(user) as string;
  return issue(accounts, "challenge", id, ACCOUNT_LIMITS.challengeMs, { username, login, remember });
}

/**
 * Runs a change that ends all of the caller's logins, and then logs this device in again. It does so by the
 * credential, or a stolen login that repeated the change could outlast its owner's reset.
 */
export async function keepingThisDevice(
  accounts: Accounts,
  caller: Caller,
  confirmation: Confirmation,
  change: () => Promise<unknown>,
): Promise<LoggedIn> {
  const { logins, db } = accounts;
  const { exchange, authenticated } = caller;
  const [device] = await findDevices(db.reader(), { id: authenticated.login.id });
  await change();
  const checked = await beginAgain(accounts, caller, confirmation);
  const pending = checked.status === "needs-second-factor" && authenticated.login.mfa && checked.pending;
  const result = pending
    ? await logins.resume(pending.proof.username, { ...pending.login, mfa: true })
    : checked;
  if (result.status !== "done" || result.login.user !== authenticated.login.user)
    throw rejection("unauthenticated");
  return finishLogin(accounts, exchange, result, device?.refresh?.expires ?? false);
}
