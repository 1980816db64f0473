import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  OBJECT,
  type OptionType,
  startUpWarn,
  TEXT,
} from "../app-code/option-checks.js";
import {
  AUTHENTICATION_OPTIONS,
  type AuthenticationOptions,
  checkAuthenticationOptions,
} from "../authentication/options.js";
import { type DirectorySource, MEMORY } from "../core/directory.js";
import type { GuardCallbacks } from "../guards/guards.js";
import type { Resources, RoleHierarchy, RolePermissions } from "../policy/authorizer.js";
import { LOADERS, type LoaderOption } from "../policy/loaders.js";
import { isObject } from "../support/fields.js";
import type { OneOrMore } from "../support/one-or-more.js";
import type { DecisionEvent } from "./decisions.js";

/** The types of the callbacks that get one framework's own request. */
export interface Callbacks extends GuardCallbacks {
  /** What a handler is given. */
  handlerArguments: [request: object, ...others: unknown[]];
  loader: unknown;
  userFrom: unknown;
  clientAddress: unknown;
  onRefusal: unknown;
}

export interface ToolkitOptions<User, App extends Callbacks> extends AuthenticationOptions<User> {
  /** Makes an error of each warning at start-up, those of its rule files too. No answer to a request depends on it. */
  strict?: boolean | undefined;
  /** Takes the user from another authenticator, such as Passport. */
  userFrom?: App["userFrom"] | undefined;
  /** Gives the client's address, for the throttle and `req.ip`, where the framework does not know it. */
  clientAddress?: App["clientAddress"] | undefined;
  /** Where a user keeps its id and roles: `id` and `roles` by default. Each may be a dotted path, and `roles` a function. */
  fields?: { id?: string; roles?: string | ((user: User) => unknown) } | undefined;
  /** The parameter that `restrictToSelf` compares with the user's id: `user` by default. */
  params?: { id?: string } | undefined;
  /** The roles that each role includes, as in `{ admin: ["editor"] }`. */
  roles?: RoleHierarchy | undefined;
  /** What each role may do, as in `{ editor: { posts: ["edit"], "/posts/:id": ["GET"] } }`. */
  permissions?: RolePermissions | undefined;
  /** Rules on records and their fields, or the path of a JSON or YAML file that has them. */
  resources?: Resources | string | URL | undefined;
  /** Adds the roles and grants of a database, from `openDirectory()`. With no `validate`, its accounts are the logins. */
  directory?: DirectorySource | undefined;
  /** Roles whose holders count as logged in only once they have used a second factor. */
  secondFactorRoles?: OneOrMore<string> | undefined;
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

const CHALLENGE: OptionType = {
  expected: `false, or one line of ASCII such as 'Basic realm="api"'`,
  accepts: (value) => value === false || (typeof value === "string" && /^[ -~]+$/.test(value)),
};

const ROLES_FIELD: OptionType = {
  expected: "a field's name, or a function that gives a user's roles",
  accepts: (value) => TEXT.accepts(value) || FUNCTION.accepts(value),
};

export const INIT_OPTIONS: Record<keyof ToolkitOptions<unknown, Callbacks>, OptionType> = {
  ...AUTHENTICATION_OPTIONS,
  strict: BOOLEAN,
  userFrom: FUNCTION,
  clientAddress: FUNCTION,
  fields: OBJECT,
  params: OBJECT,
  roles: OBJECT,
  permissions: OBJECT,
  resources: {
    expected: "an object with each resource's rules, or the path of a file",
    accepts: (value) => OBJECT.accepts(value) || TEXT.accepts(value),
  },
  directory: {
    expected: "what `await openDirectory(url)` gives",
    accepts: (value) => isObject(value) && MEMORY in value,
  },
  secondFactorRoles: {
    expected: "a role's name, or an array of them",
    accepts: (value) => [value].flat().every(TEXT.accepts),
  },
  loader: LOADERS,
  challenge: CHALLENGE,
  onRefusal: FUNCTION,
  onDecision: FUNCTION,
  debug: BOOLEAN,
};

/** Throws for a bad option. In what it gives, an option that was `null` is left out. */
export function readInitOptions(given: object): ToolkitOptions<unknown, Callbacks> {
  const warn = startUpWarn(given);
  checkOptions("init()", given, INIT_OPTIONS, warn);
  const options: ToolkitOptions<unknown, Callbacks> = Object.fromEntries(
    Object.keys(INIT_OPTIONS).map((name) => [name, Reflect.get(given, name) ?? undefined]),
  );
  checkOptions("init()", options.fields ?? {}, { id: TEXT, roles: ROLES_FIELD }, warn, "fields.");
  checkOptions("init()", options.params ?? {}, { id: TEXT }, warn, "params.");
  checkAuthenticationOptions(options, warn);
  const isUnset = "sessionKey" in given && given.sessionKey === undefined;
  if (isUnset && !options.privateKey && !options.publicKey) {
    warn(
      `"sessionKey" is given but has no value, so tokens stop working at a restart and other servers refuse them. Is its environment variable set? Node reads a .env file only with --env-file.`,
    );
  }
  return options;
}
