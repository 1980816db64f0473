import { createAuthentication } from "./authentication/authentication.js";
import type { PublicJwk } from "./authentication/keys.js";
import { after } from "./core/eventually.js";
import type { Check, Exchange } from "./core/exchange.js";
import { STORE, type Store } from "./core/state.js";
import { admission, type Decision } from "./core/verdict.js";
import type { WarnOnce } from "./core/warnings.js";
import { createReporter, printDecision } from "./decisions.js";
import { createUserReader } from "./guards/grounds.js";
import { createConditionalGuards, createGuards, type Guards, type Mount } from "./guards/guards.js";
import { type Callbacks, checkRuleOptions, type RuleOptions, type ToolkitOptions } from "./options.js";
import { decide } from "./policy/decide.js";
import { type ExplainRequest, explain } from "./policy/explain.js";
import { readLoaders } from "./policy/loaders.js";
import { loadPolicy } from "./policy/policy.js";
import { MemoryStore } from "./state/memory.js";

/** A rule file's path or file URL, or its content. */
export type RuleSource = string | URL | { readonly routes: readonly (readonly unknown[])[] };

export interface Explainer<User> {
  /**
   * What the rules would say to a request, and which rule says it. It needs no server and runs no loader.
   * @example const { allowed, rule } = await rules.explain({ method: "PUT", path: "/users/7", user });
   */
  explain(request: ExplainRequest<User>): Promise<Decision>;
}

/** The members of an instance that are the same on every framework. */
export interface Toolkit<User, Middleware, App extends Callbacks> extends Guards<Middleware, App["getter"]> {
  /**
   * Finds the user by Basic credentials, a Bearer token or the session. Bad credentials get 401; a request
   * with none goes on as anonymous.
   * @example app.use(cansec.validate);
   */
  readonly validate: Middleware;
  /**
   * Logs in by the `username` and `password` of a form or JSON post, as Basic would. It needs a body parser.
   * @example app.post("/login", cansec.login, (req, res) => res.redirect("/"));
   */
  readonly login: Middleware;
  /**
   * Ends every login that a user has now, on all their devices.
   * @example await cansec.revokeUser(account.login);
   */
  revokeUser(login: string): Promise<void>;
  /**
   * The public halves of the current and the previous keys. It never holds a secret.
   * @example app.get("/.well-known/jwks.json", (req, res) => res.json(cansec.jwks()));
   */
  jwks(): { keys: PublicJwk[] };
  /**
   * Enforces a rule file. A fault in the file throws here, with its line and column.
   * @example app.use(cansec.authorizer("rules.json", { loader: { slip: loadSlip } }));
   */
  authorizer(source: RuleSource, options?: RuleOptions<App["loader"]>): Middleware & Explainer<User>;
  /**
   * The guards, applied only when the route, the body or the query has `name` with this value.
   * @example app.get("/staff", cansec.ifParam("secret", "true").restrictToRoles("admin"), list);
   */
  ifParam(name: string, value: string | number | boolean): Guards<Middleware, App["getter"]>;
  /** Another name for `ifParam`. */
  ifParameter(name: string, value: string | number | boolean): Guards<Middleware, App["getter"]>;
}

type Options = ToolkitOptions<unknown, Callbacks>;
type UserFrom = (request: unknown) => unknown;

const AUTHENTICATED = admission("authenticated");

/** Asks `userFrom` for a user, unless the request has one. Guards ask too, so `validate` need not be mounted. */
function withForeignUser(userFrom: UserFrom | undefined, check: Check): Check {
  if (!userFrom) return check;
  return (exchange) =>
    exchange.user
      ? check(exchange)
      : after(userFrom(exchange.request), (user) => {
          if (user) exchange.identity = { user };
          return check(exchange);
        });
}

/** Options in, Checks out: `adapt` makes each of them one framework's middleware. */
export function createToolkit<Middleware extends object>(
  options: Options,
  adapt: (check: Check, name: string) => Middleware,
  warnOnce: WarnOnce,
): { toolkit: Toolkit<unknown, Middleware, Callbacks>; clear: (exchange: Exchange) => Promise<void> } {
  const store = (options.state?.[STORE] as Store | undefined) ?? new MemoryStore();
  const { authenticate, logIn, clear, revokeUser, jwks } = createAuthentication(options, store, warnOnce);
  const globalLoaders = readLoaders(options.loader);
  const users = createUserReader(options.fields?.id ?? "id", options.fields?.roles ?? "roles");
  const guardSettings = { users, selfParam: options.params?.id ?? "user" };
  const userFrom = options.userFrom as UserFrom | undefined;
  const listeners = [options.debug && printDecision, options.onDecision].filter((listener) => !!listener);
  const reported = createReporter(listeners, users.id, warnOnce);

  const mount: Mount<Middleware> = (check, name) =>
    name
      ? adapt(reported(withForeignUser(userFrom, check), name), name)
      : adapt(check, "setUnauthenticatedCode");
  const identify = withForeignUser(userFrom, (exchange) =>
    exchange.user ? AUTHENTICATED : authenticate(exchange),
  );
  const validate: Check = (exchange) => {
    // A user that another instance found is not one of ours.
    if (exchange.user) exchange.identity = undefined;
    return identify(exchange);
  };
  const ifParam = (name: string, value: unknown): Guards<Middleware, unknown> =>
    createConditionalGuards(guardSettings, mount, name, value);

  const toolkit: Toolkit<unknown, Middleware, Callbacks> = {
    validate: adapt(reported(validate, "validate"), "validate"),
    login: adapt(reported(logIn, "login"), "login"),
    revokeUser,
    jwks,
    ...createGuards(guardSettings, mount),
    ifParam,
    ifParameter: ifParam,
    authorizer(source, given) {
      const ruleOptions = given ?? {};
      checkRuleOptions(ruleOptions);
      const policy = loadPolicy(source, {
        loaders: new Map([...globalLoaders, ...readLoaders(ruleOptions.loader)]),
        format: ruleOptions.format ?? false,
        fullPath: ruleOptions.fullPath ?? false,
        strict: ruleOptions.strict ?? false,
      });
      return Object.assign(
        mount((exchange) => decide(policy, exchange), "authorizer"),
        {
          explain: (request: ExplainRequest) => explain(policy, request),
        },
      );
    },
  };
  return { toolkit, clear };
}
