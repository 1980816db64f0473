import {
  AUTHENTICATION_OPTIONS,
  type AuthenticationOptions,
  checkAuthenticationOptions,
} from "./authentication/options.js";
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

export interface ToolkitOptions<User, App extends Callbacks> extends AuthenticationOptions<User> {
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

const CHALLENGE: OptionType = {
  expected: `false, or one line of ASCII such as 'Basic realm="api"'`,
  accepts: (value) => value === false || (typeof value === "string" && /^[ -~]+$/.test(value)),
};

const INIT_OPTIONS: Record<keyof ToolkitOptions<unknown, Callbacks>, OptionType> = {
  ...AUTHENTICATION_OPTIONS,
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

/** Throws for a bad option. In what it gives, an option that was `null` is left out. */
export function readInitOptions(given: object): ToolkitOptions<unknown, Callbacks> {
  checkOptions("init()", given, INIT_OPTIONS, warn);
  const options: ToolkitOptions<unknown, Callbacks> = Object.fromEntries(
    Object.keys(INIT_OPTIONS).map((name) => [name, Reflect.get(given, name) ?? undefined]),
  );
  checkOptions("init()", options.fields ?? {}, { id: TEXT, roles: TEXT }, warn, "fields.");
  checkOptions("init()", options.params ?? {}, { id: TEXT }, warn, "params.");
  checkAuthenticationOptions(options);
  return options;
}

export function checkRuleOptions(options: RuleOptions<unknown>): void {
  checkOptions("authorizer()", options, RULE_OPTIONS, (message) => {
    if (options.strict) throw badOption(message);
    warn(message);
  });
}
