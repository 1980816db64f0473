import { after, type Eventually } from "../support/eventually.js";
import type { Ledger } from "./logins/ledger.js";
import { isOutdated, type LoginRecord, type Logins, nowInSeconds } from "./logins/logins.js";
import type { Ownership } from "./logins/ownership.js";
import { type Evidence, Failure } from "./methods/method.js";
import type { SessionLogin } from "./sessions/record.js";
import type { Claims } from "./tokens/tokens.js";
import { fromUserClaim, type UserClaimOf } from "./tokens/user-claim.js";
import type { LookUpUser, Lookup } from "./user-lookup.js";

export interface PipelineSettings {
  readonly logins: Logins;
  readonly lookUpUser: LookUpUser | undefined;
  readonly ownership: Ownership;
  /** Absent with no directory, and so with no disabled accounts or second factors. */
  readonly ledger: Ledger | undefined;
  readonly userClaimOf: UserClaimOf;
}

/** A login that has passed every check, with its new expiry. */
export interface Authenticated extends LoginRecord {
  readonly evidence: Evidence;
  readonly user: unknown;
  /** What the client may read of the user. */
  readonly userClaim: string | undefined;
  /** The session's login, if that is live and this user's. */
  readonly held: SessionLogin | undefined;
}

/** What the login's token says. */
export function claimsOf({ evidence, userKey, login, expiry, userClaim }: Authenticated): Claims {
  return { username: evidence.username, userKey, login, expiry, userClaim };
}

const ENDED = new Failure("login-ended");
const UNKNOWN_USER = new Failure("unknown-user");
const OTHER_USER = new Failure("login-ended", {
  detail: "The username now belongs to a user with another id than the one who logged in.",
});

/** Once a user has a second factor, only a login that has passed it counts, or the one that turned it on. */
function askSecondFactor(result: Authenticated, turnedOnBy: string | undefined): Authenticated | Failure {
  const { login, evidence } = result;
  const { isNew, isKey, username, providerToken } = evidence;
  if (turnedOnBy === undefined || login.mfa || isKey) return result;
  if (isNew)
    return new Failure("second-factor-required", {
      message: "secondfactorrequired",
      username,
      pending: result,
    });
  if (turnedOnBy === login.id) return { ...result, login: { ...login, mfa: true } };
  const detail =
    providerToken === undefined
      ? "the login has not passed it"
      : `the provider's token has no "mfa" in its "amr"`;
  return new Failure("login-ended", { detail: `The user has a second factor, and ${detail}.` });
}

/** A password is refused as a wrong one is, so that the answer does not confirm it. */
function refuseDisabled({ method, username }: Evidence): Failure {
  const detail = "The user's account in the directory is disabled.";
  return method === "credentials"
    ? new Failure("wrong-credentials", { detail, username })
    : new Failure("unknown-user", { detail });
}

/** It goes by the user's id, so it holds for a user that `validate` or a provider gave, too. */
function checkAccount(ledger: Ledger, result: Authenticated | Failure): Eventually<Authenticated | Failure> {
  if (result instanceof Failure) return result;
  const { user, evidence } = result;
  return after(ledger.statusOf(user, evidence.isNew ?? false), ({ isDisabled, secondFactor }) =>
    isDisabled ? refuseDisabled(evidence) : askSecondFactor(result, secondFactor),
  );
}

/** The checks that follow every way in: revocation, the user, that the login is still that user's, a disabled account, and the second factor. */
export class Pipeline {
  constructor(private readonly settings: PipelineSettings) {}

  /** `inSession` is the login that the request's session holds, whoever's it is. */
  check(evidence: Evidence, inSession: SessionLogin | undefined): Eventually<Authenticated | Failure> {
    const { record, isNew, username, providerToken, isKey } = evidence;
    const held =
      inSession?.username === username && providerToken === undefined && !isKey ? inSession : undefined;
    const shown: LoginRecord[] = isNew || isKey ? [] : [record];
    if (held && held !== record) shown.push(held);
    const checkedAt = nowInSeconds();
    return after(this.settings.logins.live(shown, checkedAt), (live) => {
      if (!isNew && !isKey && !live.includes(record)) return ENDED;
      return after(this.findUser(evidence), (found) => {
        if (found.error) throw found.error;
        if (!found.user) return UNKNOWN_USER;
        if (!isNew && isOutdated(record, found)) return ENDED;
        const liveHeld = held && live.includes(held) && !isOutdated(held, found) ? held : undefined;
        const renewed = this.renew(evidence, found, liveHeld, checkedAt);
        const { ledger } = this.settings;
        return ledger ? after(renewed, (result) => checkAccount(ledger, result)) : renewed;
      });
    });
  }

  /** For a connection that stays open. It counts as activity, so only a login that we cannot renew expires. */
  checkAgain({ evidence, userKey, login, expiry }: Authenticated): Eventually<Authenticated | Failure> {
    const { isNew, until, providerToken, findUser } = evidence;
    if (nowInSeconds() >= (providerToken === undefined ? (until ?? Number.POSITIVE_INFINITY) : expiry))
      return ENDED;
    const record = { userKey, login, expiry };
    return this.check(
      { ...evidence, record, isNew: false, findUser: isNew ? undefined : findUser },
      undefined,
    );
  }

  /** Asking again each time makes a removed user or a changed role count at once. */
  private findUser({ findUser, shownUser, username, record }: Evidence): Eventually<Lookup> {
    const { lookUpUser } = this.settings;
    if (findUser) return findUser();
    return lookUpUser ? lookUpUser(username, undefined, record.login.version) : { user: shownUser?.() };
  }

  private renew(
    evidence: Evidence,
    { user, version }: Lookup,
    liveHeld: SessionLogin | undefined,
    checkedAt: number,
  ): Eventually<Authenticated | Failure> {
    const { logins, lookUpUser, ownership, userClaimOf } = this.settings;
    const { record, isNew, until, token, providerToken, shownUser = () => undefined } = evidence;
    if (providerToken !== undefined || evidence.isKey)
      return { ...record, evidence, user, userClaim: undefined, held: undefined };
    return after(userClaimOf(user, token), (userClaim) => {
      // With nobody to ask, the login's signer has said whose it is.
      const mark = lookUpUser ? ownership.markOf(user) : record.login.user;
      const isOwn = ({ login }: LoginRecord, shownThen: () => unknown): boolean =>
        ownership.allows(login, mark, shownThen, () => fromUserClaim(userClaim));
      if (!isOwn(record, shownUser)) return OTHER_USER;
      const held = liveHeld && isOwn(liveHeld, () => liveHeld.user) ? liveHeld : undefined;
      // A password continues the session's login, so that a client that always sends Basic keeps one.
      const { userKey, login, expiry } = isNew && held ? held : record;
      const { id, began, lingers } = login;
      const owned = {
        id,
        began,
        at: record.login.at,
        lingers,
        version: isNew ? version : login.version,
        user: mark ?? login.user,
        authTime: record.login.authTime,
        mfa: record.login.mfa,
        device: login.device,
      };
      const renewed = logins.renewed({ userKey, login: owned, expiry }, checkedAt, until);
      if (login.device) this.settings.ledger?.renewed({ userKey, login, expiry }, renewed.expiry);
      return { userKey, login: renewed.login, expiry: renewed.expiry, evidence, user, userClaim, held };
    });
  }
}
