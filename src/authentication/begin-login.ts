import type { AccountStatus } from "../core/login-records.js";
import { passwordVersionOf } from "../core/password-version.js";
import type { Refusal } from "../core/verdict.js";
import { after, type Eventually } from "../support/eventually.js";
import { type Lifetimes, type LoginRecord, nowInSeconds, renewed } from "./logins/login.js";
import type { LoginRecorder } from "./logins/recorder.js";
import type { UserDigests } from "./logins/user-digests.js";
import { type Proof, startsLogin, unproven } from "./proof.js";
import type { Revocations } from "./revocations/revocations.js";
import type { SessionLogin } from "./sessions/record.js";
import { fromUserClaim, type UserClaimOf } from "./tokens/user-claim.js";
import type { LookUpUser, Lookup } from "./user-lookup.js";

export interface CheckSettings extends Lifetimes {
  readonly revocations: Revocations;
  readonly lookUpUser: LookUpUser | undefined;
  readonly digests: UserDigests;
  /** Absent with no directory, and so with no disabled accounts or second factors. */
  readonly recorder: LoginRecorder | undefined;
  readonly userClaimOf: UserClaimOf;
  readonly canSign: boolean;
}

/** A login that has passed every check, with its new expiry. */
export interface Authenticated extends LoginRecord {
  readonly status: "done";
  readonly proof: Proof;
  readonly user: unknown;
  /** What the client may read of the user. */
  readonly userClaim: string | undefined;
  /** The session's login, if that is unrevoked and this user's. */
  readonly session: SessionLogin | undefined;
  /** No renewal goes past this. */
  readonly until: number | undefined;
  /** What the directory has of the user. It stays in memory for as long as this does. */
  readonly member: AccountStatus | undefined;
}

export interface Refused {
  readonly status: "refused";
  readonly refusal: Refusal;
}

/** The first proof was right. Its login admits nobody until it is resumed with `mfa`. */
export interface NeedsSecondFactor {
  readonly status: "needs-second-factor";
  readonly pending: Pick<Authenticated, "proof" | "user" | "login">;
}

export type LoginResult = Authenticated | NeedsSecondFactor | Refused;

export const refused = (refusal: Refusal): Refused => ({ status: "refused", refusal });

const ENDED = refused(unproven("login-ended"));
const UNKNOWN_USER = refused(unproven("unknown-user"));
const OTHER_USER = refused(
  unproven("login-ended", "The username now belongs to a user with another id than the one who logged in."),
);
const DISABLED = "The user's account in the directory is disabled.";

/** One run of the checks. */
interface Attempt {
  readonly proof: Proof;
  readonly record: LoginRecord;
  readonly isNew: boolean;
  readonly checkedAt: number;
}

const isForeign = ({ kind }: Proof): boolean => kind === "provider" || kind === "api-key";

function claimedUser(proof: Proof): unknown {
  if (proof.kind === "session") return fromUserClaim(proof.userClaim);
  return proof.kind === "token" || proof.kind === "token-cookie"
    ? fromUserClaim(proof.token.userClaim)
    : undefined;
}

/** The account was disabled, made anew or given a new password. A login from before password versions takes the present one. */
function isOutdated({ login }: LoginRecord, { user, version }: Lookup): boolean {
  const present = version ?? (login.version && passwordVersionOf(user));
  return present !== undefined && login.version !== present;
}

/** Once a user has a second factor, only a login that has passed it counts, or the one that turned it on. */
function checkAccount(result: Authenticated, isNew: boolean): LoginResult {
  const { proof, user, login, member } = result;
  // A password is refused as a wrong one is, so that the answer does not confirm it.
  if (member?.isDisabled)
    return refused(
      unproven(proof.kind === "password" && isNew ? "wrong-credentials" : "unknown-user", DISABLED),
    );
  if (member?.secondFactor === undefined || login.mfa || proof.kind === "api-key") return result;
  if (isNew) return { status: "needs-second-factor", pending: { proof, user, login } };
  if (member.secondFactor === login.id) return { ...result, login: { ...login, mfa: true } };
  const cause =
    proof.kind === "provider"
      ? `the provider's token has no "mfa" in its "amr"`
      : "the login has not passed it";
  return refused(unproven("login-ended", `The user has a second factor, and ${cause}.`));
}

/** What follows every way in: revocation, the user, that the login is still that user's, a disabled account, and the second factor. */
export class LoginChecks {
  constructor(private readonly settings: CheckSettings) {}

  /** `inSession` is the login that the request's session holds, whoever's it is. */
  begin(proof: Proof, inSession?: SessionLogin): Eventually<LoginResult> {
    const session = inSession?.username === proof.username && !isForeign(proof) ? inSession : undefined;
    return this.check(
      { proof, record: proof.record, isNew: startsLogin(proof), checkedAt: nowInSeconds() },
      session,
    );
  }

  /** For a connection that stays open. It counts as activity, so only a login that we cannot renew expires. */
  checkAgain({ proof, userKey, login, expiry, until }: Authenticated): Eventually<LoginResult> {
    const checkedAt = nowInSeconds();
    if (checkedAt >= (proof.kind === "provider" ? expiry : (until ?? Number.POSITIVE_INFINITY))) return ENDED;
    return this.check({ proof, record: { userKey, login, expiry }, isNew: false, checkedAt }, undefined);
  }

  private check(attempt: Attempt, session: SessionLogin | undefined): Eventually<LoginResult> {
    const { revocations, digests } = this.settings;
    const { proof, record, isNew, checkedAt } = attempt;
    // An API key ends by its removal.
    const mayBeRevoked = !isNew && proof.kind !== "api-key";
    const presented: LoginRecord[] = mayBeRevoked ? [record] : [];
    if (session && session !== record) presented.push(session);
    const claimedDigest = presented[0]?.login.user;
    return after(revocations.unrevoked(presented, claimedDigest, checkedAt), (first) => {
      if (mayBeRevoked && !first.includes(record)) return ENDED;
      return after(this.findUser(attempt), (found) => {
        if (found.error) throw found.error;
        if (!found.user) return UNKNOWN_USER;
        const userDigest = digests.ofUser(found.user);
        // Another signer's login does not say whose id it is under.
        const isAsked = userDigest === undefined || userDigest === claimedDigest;
        return after(isAsked ? first : revocations.unrevoked(first, userDigest, checkedAt), (unrevoked) => {
          if (mayBeRevoked && (!unrevoked.includes(record) || isOutdated(record, found))) return ENDED;
          const own =
            session && unrevoked.includes(session) && !isOutdated(session, found) ? session : undefined;
          return after(this.statusOf(found, isNew), (member) =>
            after(this.renew(attempt, found, userDigest, own, member), (result) =>
              result.status === "done" ? this.checkFreshAccount(result, isNew) : result,
            ),
          );
        });
      });
    });
  }

  /** Memory may be behind another server, which has just enabled the account or removed its factor, and begun this login. */
  private checkFreshAccount(result: Authenticated, isNew: boolean): Eventually<LoginResult> {
    const checked = checkAccount(result, isNew);
    if (isNew || checked.status !== "refused") return checked;
    return after(this.settings.recorder?.statusOf(result.user, true), (member) =>
      checkAccount({ ...result, member }, isNew),
    );
  }

  /** Asking again each time makes a removed user or a changed role count at once. */
  private findUser({ proof, record, isNew }: Attempt): Eventually<Lookup> {
    const { lookUpUser } = this.settings;
    if (proof.kind === "password" && isNew) return proof.lookup;
    if (proof.kind === "provider" || proof.kind === "api-key") return proof.findUser();
    return lookUpUser
      ? lookUpUser(proof.username, undefined, record.login.version)
      : { user: claimedUser(proof) };
  }

  /** It goes by the user's id, so it holds for a user that `validate` or a provider gave, too. */
  private statusOf({ user, member }: Lookup, isNew: boolean): Eventually<AccountStatus | undefined> {
    return member && !isNew ? member : this.settings.recorder?.statusOf(user, isNew);
  }

  private renew(
    { proof, record, isNew, checkedAt }: Attempt,
    { user, version }: Lookup,
    foundDigest: string | undefined,
    inSession: SessionLogin | undefined,
    member: AccountStatus | undefined,
  ): Eventually<Authenticated | Refused> {
    const { lookUpUser, digests, userClaimOf, recorder, canSign } = this.settings;
    const done = (
      { userKey, login, expiry }: LoginRecord,
      userClaim?: string,
      session?: SessionLogin,
      until?: number,
    ): Authenticated => ({
      status: "done",
      userKey,
      login,
      expiry,
      proof,
      user,
      userClaim,
      session,
      until,
      member,
    });
    if (isForeign(proof)) return done(record);
    const token = proof.kind === "token" || proof.kind === "token-cookie" ? proof.token : undefined;
    const until = proof.kind === "session" ? proof.record.until : canSign ? undefined : token?.expiry;
    return after(userClaimOf(user, token), (userClaim) => {
      // With nobody to ask, the login's signer has said whose it is.
      const userDigest = lookUpUser ? foundDigest : record.login.user;
      const isOwn = ({ login }: LoginRecord, claimedThen: () => unknown): boolean =>
        digests.owns(userDigest, login, claimedThen, () => fromUserClaim(userClaim));
      if (!isOwn(record, () => claimedUser(proof))) return OTHER_USER;
      const session = inSession && isOwn(inSession, () => inSession.user) ? inSession : undefined;
      // A password continues the session's login, so that a client that always sends Basic keeps one.
      const { userKey, login, expiry } = isNew && session ? session : record;
      const owned = {
        id: login.id,
        began: login.began,
        at: record.login.at,
        lingers: login.lingers,
        version: version ?? passwordVersionOf(user) ?? login.version,
        user: userDigest ?? login.user,
        authTime: record.login.authTime,
        mfa: record.login.mfa,
        device: login.device,
      };
      const next = renewed({ userKey, login: owned, expiry }, this.settings, checkedAt, until);
      if (login.device) recorder?.renewed({ userKey, login, expiry }, next.expiry);
      return done(next, userClaim, session, until);
    });
  }
}
