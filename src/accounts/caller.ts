import type { Authenticated } from "../authentication/begin-login.js";
import type { Exchange } from "../core/exchange.js";
import { throttled } from "../site/answers.js";
import type { Accounts } from "./accounts.js";
import { rejection } from "./rejections.js";
import { report } from "./reports.js";
import type { Account } from "./users/user-store.js";

/** Someone who is logged in to an account. Every flow takes its user from here, and never from the body. */
export interface Caller {
  readonly exchange: Exchange;
  readonly authenticated: Authenticated;
  readonly account: Account;
  /** What their password goes with. */
  readonly loginName: string;
  /** They hold one of the `secondFactorRoles`, and have yet to set a factor up. */
  readonly owesSecondFactor: boolean;
}

/** Throws for anyone else. */
export async function callerOf(accounts: Accounts, exchange: Exchange): Promise<Caller> {
  exchange.identity = undefined;
  const verdict = await accounts.logins.validate(exchange);
  if (!verdict.allowed) await report(accounts, exchange, "validate", verdict);
  if (!verdict.allowed && verdict.retryAfter) throw throttled(verdict.retryAfter);
  if (!verdict.allowed) throw rejection("unauthenticated");
  return admittedCaller(accounts, exchange);
}

/** The same for a request that has been authenticated already, as by a refresh token. */
export async function admittedCaller(accounts: Accounts, exchange: Exchange): Promise<Caller> {
  const { identity } = exchange;
  if (!identity) throw rejection("unauthenticated");
  const authenticated = identity.authenticated as Authenticated;
  const { kind } = authenticated.proof;
  const id = kind === "api-key" || kind === "provider" ? undefined : accounts.idOf(identity.user);
  const account = id === undefined ? undefined : await accounts.userStore.byId(id);
  if (!account) throw rejection("not-an-account");
  await accounts.loadRoles(identity.user, exchange.request);
  const owesSecondFactor = accounts.secondFactorRoles.isOwedBy(identity);
  // An account's id may be an address that has passed to someone else.
  const loginName = (accounts.accountsAreLogins && account.address) || authenticated.proof.username;
  return { exchange, authenticated, account, loginName, owesSecondFactor };
}
