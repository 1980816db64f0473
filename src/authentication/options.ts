import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  listOf,
  OBJECT,
  ONE_OR_MORE_TEXTS,
  type OptionType,
  TEXT,
} from "../app-code/option-checks.js";
import { badOption } from "../core/errors.js";
import { STORE, type State } from "../core/state.js";
import { isObject } from "../support/fields.js";
import { isHeaderName } from "../support/text.js";
import type { Warn } from "../support/warnings.js";
import type { RealmOptions } from "./logins/realm.js";
import type { ThrottleOptions } from "./methods/throttle.js";
import { checkTrustedIssuers } from "./providers/options.js";
import type { TrustedIssuer } from "./providers/trusted-issuers.js";
import type { TokenCookieOptions } from "./response/token-cookie.js";
import { KEY, type KeyOptions } from "./tokens/keys.js";
import type { Validate } from "./user-lookup.js";

export interface AuthenticationOptions<User> extends KeyOptions, RealmOptions {
  /** Finds a user and checks a password. Without it, Basic is refused and a token's `cs-user` is the user. */
  validate?: Validate<User> | undefined;
  /** Minutes for which a token or a session lasts after its last request. 15 by default. */
  sessionExpiry?: number | undefined;
  /** Another name for `sessionExpiry`. */
  expiry?: number | undefined;
  /** Minutes after the password at which a login ends, however often it was renewed. Off by default. */
  maxSessionAge?: number | undefined;
  /** A token younger than this many seconds is echoed, not signed again. 5 by default. */
  renewAfter?: number | undefined;
  /** Seconds by which a token may be past its `exp` or before its `nbf`. None by default. */
  clockTolerance?: number | undefined;
  /** Identity providers whose tokens are admitted beside ours. */
  trustedIssuers?: readonly TrustedIssuer<User>[] | undefined;
  /** The limits on wrong passwords, or `false` for none. */
  throttle?: boolean | ThrottleOptions | undefined;
  /** Other origins whose pages may change state with the session cookie. */
  trustedOrigins?: readonly string[] | undefined;
  /** The fields of the body that `login` reads: `username` and `password` by default. */
  loginFields?: { username?: string; password?: string } | undefined;
  /** Where logouts and throttle counts are kept: in this process by default, or in `redisState(client)`. */
  state?: State | undefined;
  /** The response header that carries the token. `X-CS-Auth` by default. */
  authHeader?: string | undefined;
  /** The message for a refused token, in place of `invalidtoken`. */
  invalidTokenMessage?: string | undefined;
  /** Chooses what of the user goes into the token's `cs-user`, which the client can read. The id and the roles by default. */
  tokenUser?: ((user: User) => unknown) | undefined;
  /** Keeps the token in an HttpOnly cookie, so that a browser app needs no session store and no token in its scripts. */
  tokenCookie?: boolean | TokenCookieOptions | undefined;
  /** `false` leaves the app's session alone. */
  session?: boolean | undefined;
  /** `false` passes a Basic header over, for an app behind a gateway that has its own. */
  basic?: boolean | undefined;
  /** Milliseconds for `validate`, a getter or a loader to answer, after which the request gets 503. 15,000 by default. */
  timeout?: number | undefined;
}

const MINUTES: OptionType = {
  expected: "a number of minutes above zero",
  accepts: (value) => typeof value === "number" && value > 0 && value * 60_000 < Number.MAX_SAFE_INTEGER / 2,
};
const SECONDS: OptionType = {
  expected: "a number of seconds, zero or more",
  accepts: (value) => value === 0 || MINUTES.accepts(value),
};
const MILLISECONDS: OptionType = {
  expected: "a number of milliseconds, from 1 to 2,000,000,000",
  accepts: (value) => typeof value === "number" && value >= 1 && value <= 2e9,
};
const COUNT: OptionType = {
  expected: "a whole number above zero",
  accepts: (value) =>
    typeof value === "number" && value > 0 && Number.isSafeInteger(value * 10) && value % 1 === 0,
};

export const AUTHENTICATION_OPTIONS: Record<keyof AuthenticationOptions<unknown>, OptionType> = {
  validate: FUNCTION,
  sessionKey: KEY,
  privateKey: KEY,
  publicKey: KEY,
  previousKeys: listOf(KEY),
  sessionExpiry: MINUTES,
  expiry: MINUTES,
  maxSessionAge: MINUTES,
  renewAfter: SECONDS,
  realm: TEXT,
  issuer: TEXT,
  audience: ONE_OR_MORE_TEXTS,
  clockTolerance: SECONDS,
  trustedIssuers: listOf(OBJECT),
  throttle: {
    expected: "false, or an object of limits",
    accepts: (value) => BOOLEAN.accepts(value) || OBJECT.accepts(value),
  },
  trustedOrigins: listOf(TEXT),
  loginFields: OBJECT,
  state: { expected: "what redisState(client) gives", accepts: (value) => isObject(value) && STORE in value },
  encryptHeader: BOOLEAN,
  authHeader: {
    expected: "a header's name, such as X-Auth",
    accepts: (value) => typeof value === "string" && isHeaderName(value),
  },
  invalidTokenMessage: TEXT,
  tokenUser: FUNCTION,
  tokenCookie: {
    expected: "true, or an object of the cookie's attributes",
    accepts: (value) => BOOLEAN.accepts(value) || OBJECT.accepts(value),
  },
  session: BOOLEAN,
  basic: BOOLEAN,
  timeout: MILLISECONDS,
};

const THROTTLE: Record<keyof ThrottleOptions, OptionType> = {
  attempts: COUNT,
  loginAttempts: COUNT,
  addressAttempts: COUNT,
  minutes: MINUTES,
};

/** Checks what lies inside the options, once their own types are known to be right. */
export function checkAuthenticationOptions(options: AuthenticationOptions<unknown>, warn: Warn): void {
  const { expiry, sessionExpiry, throttle, loginFields = {}, trustedIssuers = [] } = options;
  if (expiry && sessionExpiry && expiry !== sessionExpiry) {
    throw badOption(`"expiry" is another name for "sessionExpiry", and the two differ. Give only one.`);
  }
  if (isObject(throttle)) checkOptions("init()", throttle, THROTTLE, warn, "throttle.");
  checkOptions("init()", loginFields, { username: TEXT, password: TEXT }, warn, "loginFields.");
  checkTrustedIssuers(trustedIssuers, warn);
}
