import type { Authenticated, NeedsSecondFactor } from "../../authentication/begin-login.js";
import type { IssuedToken } from "../../authentication/login-core.js";
import { type Login, newLoginId } from "../../authentication/logins/login.js";
import { credentialsOf } from "../../authentication/methods/credentials.js";
import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { findDevices } from "../../directory/accounts/devices.js";
import { findSecret, takeSecret } from "../../directory/accounts/secrets.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { throttled } from "../../site/answers.js";
import { parseAddress } from "../../support/address.js";
import type { Fields } from "../../support/fields.js";
import type { Caller } from "../caller.js";
import type { Context } from "../context.js";
import { flagIn, textIn } from "../fields.js";
import { issue } from "../one-time.js";
import { rejection } from "../rejections.js";
import { reportedLogin } from "../reports.js";
import { checkCode } from "../second-factor/codes.js";
import { newChain, refreshTokenOf } from "./refresh-tokens.js";

export interface LoggedIn extends IssuedToken {
  refreshToken?: string;
  /** The login opens nothing but the setup of a second factor, which one of the user's roles needs. */
  secondFactorRequired?: true;
}

async function open(
  context: Context,
  exchange: Exchange,
  result: Authenticated,
  rememberUntil: number | undefined,
  spend?: () => Promise<void>,
): Promise<LoggedIn> {
  const { logins, internals } = context;
  const chain = rememberUntil === undefined ? undefined : newChain(context, rememberUntil);
  await internals.loadRoles(result.user, exchange.request);
  return {
    ...(await logins.finish(exchange, result, chain?.stored, "login", spend)),
    ...(chain && { refreshToken: refreshTokenOf(result.login.id, chain) }),
    ...(internals.secondFactorRoles.isOwedBy({ user: result.user, authenticated: result }) && {
      secondFactorRequired: true,
    }),
  };
}

function begin(
  context: Context,
  exchange: Exchange,
  result: Authenticated,
  remember: boolean,
  spend?: () => Promise<void>,
): Promise<LoggedIn> {
  return open(context, exchange, result, remember ? Date.now() + context.rememberMs : undefined, spend);
}

/** `email` may also be a username that is no address. */
async function byPassword(
  context: Context,
  exchange: Exchange,
  body: Fields,
): Promise<LoggedIn | { challenge: string }> {
  const { holders, logins, internals } = context;
  const [typed, password, remember] = [
    textIn(body, "email"),
    textIn(body, "password"),
    flagIn(body, "remember"),
  ];
  const address = parseAddress(typed);
  // The directory finds an account by its address itself, as it checks the password.
  const holder = internals.accountsAreLogins ? undefined : await holders.byAddress(typed);
  const plain = address ?? typed.trim();
  const username = internals.accountsAreLogins ? typed : (holder?.username ?? plain);
  // Also for an address that has no account, so that it is throttled alike and takes as long.
  const result = await logins.beginByPassword(exchange, credentialsOf(username, password), plain);
  if (result.status === "refused" && result.refusal.retryAfter) throw throttled(result.refusal.retryAfter);
  const proved = result.status === "done" ? result : result.status === "refused" ? undefined : result.pending;
  const id = proved && internals.idOf(proved.user);
  if (!proved || id === undefined || (holder && id !== holder.id)) throw rejection("wrong-credentials");
  if (result.status === "done") return begin(context, exchange, result, remember);
  return { challenge: await newChallenge(context, proved, remember) };
}

/** What stands for a right first proof until the code is given. */
export function newChallenge(
  context: Context,
  { proof: { username }, user, login }: NeedsSecondFactor["pending"],
  remember: boolean,
): Promise<string> {
  // Only a user with an id can have a second factor.
  const id = context.internals.idOf(user) as string;
  return issue(context, "challenge", id, ACCOUNT_LIMITS.challengeMs, { username, login, remember });
}

/** `code` is the authenticator's, or a recovery code. After a wrong one, the challenge can be tried again. */
async function byCode(context: Context, exchange: Exchange, body: Fields): Promise<LoggedIn> {
  const { logins, recorder, db } = context;
  const code = textIn(body, "code");
  const challenge = await findSecret(db.reader(), context.hash(textIn(body, "challenge")), ["challenge"]);
  if (!challenge) throw rejection("invalid-challenge");
  const { username, login, remember } = challenge.details;
  // Each try is a login of its own, since a failed one may have left its device behind.
  const id = newLoginId();
  // Before the code is spent: the password may have been changed since it was given.
  const result = await logins.resume(username, { ...(login as Login), id, mfa: true });
  if (result.status !== "done") throw rejection("invalid-challenge");
  const right = await checkCode(context, challenge.owner, code, 401);
  if (!right) {
    recorder.note("loginFailed", exchange, username, result.user, "wrong-code");
    throw rejection("wrong-code");
  }
  const apply = async (transaction: Transaction): Promise<object> => {
    await right.spend(transaction);
    if (!(await takeSecret(transaction, challenge.hash))) throw rejection("invalid-challenge");
    return {};
  };
  const spend = async (): Promise<void> =>
    void (await (right.isRecovery
      ? context.commit("useRecoveryCode", challenge.owner, apply)
      : db.write(challenge.owner, apply)));
  return begin(context, exchange, result, remember, spend).catch(async (error) => {
    await context.revocations
      .revokeLogin({ ...result, login: { ...result.login, device: true } })
      .catch(() => {});
    throw error;
  });
}

export const logIn = reportedLogin(byPassword);
export const logInWithCode = reportedLogin(byCode);

/**
 * Runs a change that ends all of the caller's logins, and then logs this device in again. It does so by the
 * password, or a stolen login that repeated the change could outlast its owner's reset.
 */
export async function keepingThisDevice(
  context: Context,
  { exchange, proof, loginName }: Caller,
  password: string,
  change: () => Promise<unknown>,
): Promise<LoggedIn> {
  const { logins, db } = context;
  const [device] = await findDevices(db.reader(), { id: proof.login.id });
  await change();
  const checked = await logins.beginByPassword(exchange, credentialsOf(loginName, password));
  const pending = checked.status === "needs-second-factor" && proof.login.mfa && checked.pending;
  const result = pending
    ? await logins.resume(pending.proof.username, { ...pending.login, mfa: true })
    : checked;
  if (result.status !== "done" || result.login.user !== proof.login.user) throw rejection("unauthenticated");
  return open(context, exchange, result, device?.refresh?.expires);
}
