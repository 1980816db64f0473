import { KeyObject } from "node:crypto";
import type { Key } from "./authentication/keys.js";
import type { Validate } from "./authentication/user-lookup.js";
import { badOption } from "./core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, OBJECT, type OptionType, TEXT } from "./core/option-checks.js";
import { warn } from "./core/warnings.js";
import type { DecisionEvent } from "./decisions.js";
import { LOADERS } from "./policy/loaders.js";

/** The types of the callbacks that get one framework's own request. */
export interface Callbacks {
  getter: unknown;
  loader: unknown;
  userFrom: unknown;
  onRefusal: unknown;
}

/** Loaders by name, or the path or file URL of a module that exports them. */
export type LoaderOption<Loader> = Readonly<Record<string, Loader>> | string | URL;

export interface ToolkitOptions<User, App extends Callbacks> {
  /** Finds a user and checks a password. Without it, Basic is refused and a token's `cs-user` is the user. */
  validate?: Validate<User> | undefined;
  /** The secret for HS256 tokens, of 32 bytes or more. With no key at all, a random one lasts until a restart. */
  sessionKey?: Key | undefined;
  /** The RSA key that signs RS256 tokens. */
  privateKey?: Key | undefined;
  /** The RSA key that verifies RS256 tokens. */
  publicKey?: Key | undefined;
  /** Minutes for which a token or a session lasts after its last request. 15 by default. */
  sessionExpiry?: number | undefined;
  /** Another name for `sessionExpiry`. */
  expiry?: number | undefined;
  /** Encrypts tokens, so that a client cannot read them. */
  encryptHeader?: boolean | undefined;
  /** The response header that carries the token. `X-CS-Auth` by default. */
  authHeader?: string | undefined;
  /** The message for a refused token, in place of `invalidtoken`. */
  invalidTokenMessage?: string | undefined;
  /** Chooses what of the user goes into the token's `cs-user`, which the client can read. */
  tokenUser?: ((user: User) => unknown) | undefined;
  /** `false` leaves the app's session alone. */
  session?: boolean | undefined;
  /** Takes the user from another authenticator, such as Passport. */
  userFrom?: App["userFrom"] | undefined;
  /** Where a user keeps its id and roles: `id` and `roles` by default. Each may be a dotted path. */
  fields?: { id?: string; roles?: string } | undefined;
  /** The parameter that `restrictToSelf` compares with the user's id: `user` by default. */
  params?: { id?: string } | undefined;
  /** Loaders for every rule file. */
  loader?: LoaderOption<App["loader"]> | undefined;
  /** The `WWW-Authenticate` header of a 401: `Bearer` by default, or `false` for none. */
  challenge?: string | false | undefined;
  /** Answers a refused request in place of the plain-text default. */
  onRefusal?: App["onRefusal"] | undefined;
  /** Hears every verdict. */
  onDecision?: ((event: DecisionEvent) => unknown) | undefined;
  /** Prints every verdict to standard error. */
  debug?: boolean | undefined;
}

export interface RuleOptions<Loader> {
  /** Loaders for this file. They come before those of `init()`. */
  loader?: LoaderOption<Loader> | undefined;
  /** Adds `.:format?` to every path. */
  format?: boolean | undefined;
  /** Paths in the file include the authorizer's mount point. */
  fullPath?: boolean | undefined;
  /** Turns warnings into errors. */
  strict?: boolean | undefined;
}

const KEY: OptionType = {
  expected: "a string, a Buffer or a KeyObject",
  accepts: (value) => typeof value === "string" || ArrayBuffer.isView(value) || value instanceof KeyObject,
};
const MINUTES: OptionType = {
  expected: "a number of minutes above zero",
  accepts: (value) => typeof value === "number" && value > 0 && value * 60 < Number.MAX_SAFE_INTEGER / 2,
};
const HEADER_NAME: OptionType = {
  expected: "a header's name, such as X-Auth",
  accepts: (value) => typeof value === "string" && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
};
const CHALLENGE: OptionType = {
  expected: `false, or one line of ASCII such as 'Basic realm="api"'`,
  accepts: (value) => value === false || (typeof value === "string" && /^[ -~]+$/.test(value)),
};

const INIT_OPTIONS: Record<keyof ToolkitOptions<unknown, Callbacks>, OptionType> = {
  validate: FUNCTION,
  sessionKey: KEY,
  privateKey: KEY,
  publicKey: KEY,
  sessionExpiry: MINUTES,
  expiry: MINUTES,
  encryptHeader: BOOLEAN,
  authHeader: HEADER_NAME,
  invalidTokenMessage: TEXT,
  tokenUser: FUNCTION,
  session: BOOLEAN,
  userFrom: FUNCTION,
  fields: OBJECT,
  params: OBJECT,
  loader: LOADERS,
  challenge: CHALLENGE,
  onRefusal: FUNCTION,
  onDecision: FUNCTION,
  debug: BOOLEAN,
};

const RULE_OPTIONS: Record<keyof RuleOptions<unknown>, OptionType> = {
  loader: LOADERS,
  format: BOOLEAN,
  fullPath: BOOLEAN,
  strict: BOOLEAN,
};

export function checkInitOptions<User, App extends Callbacks>(options: ToolkitOptions<User, App>): void {
  checkOptions("init()", options, INIT_OPTIONS, warn);
  const { fields, params, expiry, sessionExpiry } = options;
  checkOptions("init()", fields ?? {}, { id: TEXT, roles: TEXT }, warn, "fields.");
  checkOptions("init()", params ?? {}, { id: TEXT }, warn, "params.");
  if (expiry && sessionExpiry && expiry !== sessionExpiry) {
    throw badOption(`"expiry" is another name for "sessionExpiry", and the two differ. Give only one.`);
  }
}

export function checkRuleOptions(options: RuleOptions<unknown>): void {
  checkOptions("authorizer()", options, RULE_OPTIONS, (message) => {
    if (options.strict) throw badOption(message);
    warn(message);
  });
}
