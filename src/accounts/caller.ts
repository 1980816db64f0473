import type { Authenticated } from "../authentication/begin-login.js";
import { credentialsOf } from "../authentication/methods/credentials.js";
import type { Exchange } from "../core/exchange.js";
import { throttled } from "../site/answers.js";
import type { Fields } from "../support/fields.js";
import type { Context } from "./context.js";
import { textIn } from "./fields.js";
import type { Holder } from "./holders/holder.js";
import { rejection } from "./rejections.js";
import { report, reportingRefusal } from "./reports.js";

/** Someone who is logged in to an account. Every flow takes its user from here, and never from the body. */
export interface Caller {
  readonly exchange: Exchange;
  readonly proof: Authenticated;
  readonly holder: Holder;
  /** What their password goes with. */
  readonly loginName: string;
  /** They hold one of the `secondFactorRoles`, and have yet to set a factor up. */
  readonly owesSecondFactor: boolean;
}

/** Throws for anyone else. Only the flows that set a second factor up serve a user who owes one. */
export async function callerOf(context: Context, exchange: Exchange, mayOwe = false): Promise<Caller> {
  exchange.identity = undefined;
  const verdict = await context.logins.validate(exchange);
  if (!verdict.allowed) await report(context, exchange, "validate", verdict);
  if (!verdict.allowed && verdict.retryAfter) throw throttled(verdict.retryAfter);
  if (!verdict.allowed) throw rejection("unauthenticated");
  return admittedCaller(context, exchange, mayOwe);
}

/** The same for a request that has been authenticated already, as by a refresh token. */
export async function admittedCaller(
  { internals, holders }: Context,
  exchange: Exchange,
  mayOwe: boolean,
): Promise<Caller> {
  const { identity } = exchange;
  if (!identity) throw rejection("unauthenticated");
  const proof = identity.authenticated as Authenticated;
  const { kind } = proof.proof;
  const id = kind === "api-key" || kind === "provider" ? undefined : internals.idOf(identity.user);
  const holder = id === undefined ? undefined : await holders.byId(id);
  if (!holder) throw rejection("not-an-account");
  await internals.loadRoles(identity.user, exchange.request);
  const owesSecondFactor = internals.secondFactorRoles.isOwedBy(identity);
  if (owesSecondFactor && !mayOwe) throw rejection("second-factor-required");
  // An account's id may be an address that has passed to someone else.
  const loginName = (internals.accountsAreLogins && holder.address) || proof.proof.username;
  return { exchange, proof, holder, loginName, owesSecondFactor };
}

async function checkOwnPassword(
  { logins, internals }: Context,
  { exchange, loginName, holder }: Caller,
  body: Fields,
): Promise<void> {
  const result = await logins.beginByPassword(exchange, credentialsOf(loginName, textIn(body, "password")));
  if (result.status === "refused" && result.refusal.retryAfter) throw throttled(result.refusal.retryAfter);
  const user = result.status === "done" ? result.user : result.status !== "refused" && result.pending.user;
  if (!user || internals.idOf(user) !== holder.id) throw rejection("wrong-password");
}

/** Asks for the password again, under the throttle of a login. A wrong one gets 403, since the login itself is good. */
export const confirmPassword = (context: Context, caller: Caller, body: Fields): Promise<void> =>
  reportingRefusal(context, caller.exchange, checkOwnPassword(context, caller, body));
