import { timed } from "../app-code/deadline.js";
import { createCrossSiteTests } from "../core/cross-site.js";
import { badOption, messageOf } from "../core/errors.js";
import { type Exchange, USER_KEY } from "../core/exchange.js";
import type { IdOf } from "../core/ids.js";
import type { LoginRecords } from "../core/login-records.js";
import type { Realm } from "../core/realm.js";
import type { Store } from "../core/state.js";
import { isObject } from "../support/fields.js";
import type { Warn, WarnOnce } from "../support/warnings.js";
import { Authenticator } from "./authenticator.js";
import { LoginSteps } from "./login-steps.js";
import { cached, userKeyOf } from "./logins/digests.js";
import { Ledger } from "./logins/ledger.js";
import { Logins } from "./logins/logins.js";
import { Logout } from "./logins/logout.js";
import { Ownership } from "./logins/ownership.js";
import { createRealm } from "./logins/realm.js";
import { Watchers } from "./logins/watchers.js";
import { byApiKey } from "./methods/api-key.js";
import { byAuthorizationHeader } from "./methods/authorization-header.js";
import type { WayIn } from "./methods/method.js";
import { bySession } from "./methods/session.js";
import { createThrottle, noThrottle } from "./methods/throttle.js";
import { byTokenCookie } from "./methods/token-cookie.js";
import { Operations, type Parts } from "./operations.js";
import type { AuthenticationOptions } from "./options.js";
import { createConclude } from "./outcome.js";
import { Pipeline } from "./pipeline.js";
import { createIssuers } from "./providers/trusted-issuers.js";
import { AuthHeader } from "./response/auth-header.js";
import { TokenCookie } from "./response/token-cookie.js";
import { ResponseWriter } from "./response/writer.js";
import { SessionKeeper } from "./sessions/keeper.js";
import { createSessions, noSessions } from "./sessions/sessions.js";
import { withCache } from "./tokens/cache.js";
import { type Keys, type PublicJwk, publicKeysOf, readKeys } from "./tokens/keys.js";
import { createTokenRenewal } from "./tokens/renewal.js";
import { createTokens } from "./tokens/tokens.js";
import { createUserClaims } from "./tokens/user-claim.js";
import type { LookUpUser } from "./user-lookup.js";

/** What authentication needs of the rest of an instance. */
export interface AuthenticationContext {
  readonly store: Store;
  readonly warnOnce: WarnOnce;
  /** For start-up. Under `strict` it throws. */
  readonly warn: Warn;
  /** `validate`, or the directory's accounts. Without it, a token's `cs-user` is the user. */
  readonly lookUpUser: LookUpUser | undefined;
  readonly idOf: IdOf;
  readonly challenge: string | false | undefined;
  /** A user with nothing but the id and the roles. */
  readonly summaryOf: (user: unknown) => object;
  /** The directory's, if there is one. */
  readonly records: LoginRecords | undefined;
  readonly narrow: (user: unknown, roles: readonly string[]) => unknown;
}

/** What the account flows and the console build on. An instance has it if it has a directory. */
export interface AccountParts {
  readonly steps: LoginSteps;
  readonly store: Store;
  readonly keys: Keys;
  readonly userKeyOf: (username: string) => string;
  readonly revokeUser: (username: string) => Promise<void>;
}

export interface Authentication {
  readonly realm: Realm;
  readonly operations: Operations;
  readonly clear: (exchange: Exchange) => Promise<void>;
  readonly revokeUser: (username: string) => Promise<void>;
  readonly jwks: () => { keys: PublicJwk[] };
  readonly accountParts: AccountParts | undefined;
}

const DEFAULT_MINUTES = 15;
const DEFAULT_RENEW_AFTER = 5;

const toSeconds = (minutes: number): number => Math.max(1, Math.round(minutes * 60));

/** A caller that awaits it hears of a failure. For one that does not, it is a warning and no more. */
function safeToIgnore(what: string, work: Promise<void>, warnOnce: WarnOnce): Promise<void> {
  work.catch((error) => warnOnce(what, `${what}() did not complete: ${messageOf(error)}`));
  return work;
}

export function createAuthentication(
  options: AuthenticationOptions<unknown>,
  context: AuthenticationContext,
): Authentication {
  const { store, warnOnce, warn, lookUpUser, idOf, summaryOf, records, narrow } = context;
  const { issuer, audience, clockTolerance = 0, throttle, loginFields, timeout, tokenUser } = options;
  const lifetimeSeconds = toSeconds(options.sessionExpiry ?? options.expiry ?? DEFAULT_MINUTES);
  const renewAfterSeconds = options.renewAfter ?? Math.min(DEFAULT_RENEW_AFTER, lifetimeSeconds / 10);
  if (renewAfterSeconds >= lifetimeSeconds) {
    throw badOption(
      `"renewAfter" (seconds) must be shorter than "sessionExpiry" (minutes), or no token would ever be renewed.`,
    );
  }
  const keys = readKeys(options, warn);
  const realm = createRealm(options, keys);
  const userKeyInRealm = cached((username) => userKeyOf(username, options.realm));
  const tokenSettings = {
    realm: options.realm,
    issuer,
    audience: typeof audience === "object" ? [...audience] : audience,
    clockTolerance,
    userKeyOf: userKeyInRealm,
  };
  const tokens = withCache(createTokens(keys, tokenSettings), clockTolerance, renewAfterSeconds);
  const maxAgeSeconds = toSeconds(options.maxSessionAge ?? Number.POSITIVE_INFINITY);
  const watchers = new Watchers();
  const ledger =
    records && new Ledger({ records, idOf, lifetimeSeconds, accountsAreLogins: !options.validate });
  const logins = new Logins({
    store,
    lifetimeSeconds,
    maxAgeSeconds,
    toleranceSeconds: clockTolerance,
    onRevoked: (userKey) => watchers.notify(userKey),
    removeDevice: (id) => records?.removeDevice(id),
  });
  const looksUsersUp = lookUpUser !== undefined;
  // A user who came in a token has nothing left to hide from its renewal.
  const defaultTokenUser = looksUsersUp ? summaryOf : (user: unknown) => user;
  const userClaimOf = createUserClaims(
    tokenUser ? timed("tokenUser", tokenUser, timeout) : defaultTokenUser,
    warnOnce,
  );
  const issuerSettings = {
    issuer,
    ownKey: keys.signing?.key,
    clockTolerance,
    timeout,
    warn,
    warnOnce,
  };
  const issuerOf = createIssuers(options.trustedIssuers ?? [], issuerSettings);
  const sessions =
    options.session === false
      ? noSessions
      : createSessions({ realm, userKeyOf: userKeyInRealm, timeout, warnOnce });
  const cookieName = (options.realm ?? issuer ?? audience) ? `cansec-${realm.id}` : "cansec";
  const { tokenCookie } = options;
  const cookie = tokenCookie
    ? new TokenCookie(tokenCookie === true ? {} : tokenCookie, cookieName, warnOnce)
    : undefined;
  const header = new AuthHeader(options.authHeader ?? USER_KEY, warnOnce);
  const logout = new Logout({ tokens, issuerOf, sessions, logins, header, cookie });
  const crossSite = createCrossSiteTests(options.trustedOrigins ?? []);
  const pipeline = new Pipeline({ logins, lookUpUser, ownership: new Ownership(idOf), ledger, userClaimOf });
  const renewToken = createTokenRenewal({ sign: tokens.sign, renewAfterSeconds, looksUsersUp, warnOnce });
  const keeper = new SessionKeeper({
    lifetimeSeconds: Math.min(lifetimeSeconds, maxAgeSeconds),
    looksUsersUp,
    encrypts: keys.encrypts,
    keyId: realm.keyIds[0],
  });
  const invalidTokenMessage = options.invalidTokenMessage ?? "invalidtoken";
  const passwords = {
    store,
    lookUpUser,
    userKeyOf: userKeyInRealm,
    throttle:
      throttle === false
        ? noThrottle
        : createThrottle(store, isObject(throttle) ? throttle : {}, timeout, records !== undefined),
  };
  const byKey =
    records && lookUpUser && byApiKey({ records, realm: options.realm, lookUpUser, idOf, narrow });
  const asksForBasic = /(?:^|,)\s*basic\b/i.test(context.challenge || "");
  // In the order in which they are tried.
  const ways: WayIn[] = [
    byAuthorizationHeader({
      ...passwords,
      tokens,
      issuerOf,
      byKey,
      readsBasic: options.basic ?? true,
      asksForBasic,
    }),
    ...(cookie ? [byTokenCookie(tokens, cookie)] : []),
    (_exchange, held) => bySession({ tokens, logins }, held),
  ];
  const parts: Parts = {
    ...passwords,
    authenticator: new Authenticator(ways, pipeline, crossSite),
    writer: new ResponseWriter({ renewToken, keeper, header, crossSite, invalidTokenMessage }),
    conclude: createConclude(realm, invalidTokenMessage),
    browser: { sessions, cookie },
    loginFields: {
      username: loginFields?.username ?? "username",
      password: loginFields?.password ?? "password",
    },
    canSign: tokens.sign !== undefined,
    pipeline,
    header,
    renewToken,
    logins,
    logout,
    watchers,
    ledger,
    crossSite,
    warnOnce,
  };
  const operations = new Operations(parts);

  return {
    realm,
    operations,
    clear: (exchange) => safeToIgnore("clear", logout.logOut(exchange), warnOnce),
    revokeUser: (username) => safeToIgnore("revokeUser", operations.revokeUser(username), warnOnce),
    jwks: () => ({ keys: publicKeysOf(keys) }),
    accountParts: ledger && {
      steps: new LoginSteps(parts, operations, ledger),
      store,
      keys,
      userKeyOf: userKeyInRealm,
      revokeUser: (username) => operations.revokeUser(username),
    },
  };
}
