import type { IncomingMessage, ServerResponse } from "node:http";
import type { AuthMethod } from "./core/exchange.js";
import { createWarnOnce } from "./core/warnings.js";
import type { NodeCallbacks } from "./frameworks/callback-types.js";
import { type AdapterSettings, createAdapter } from "./frameworks/middleware.js";
import { identityOf, NodeExchange } from "./frameworks/node-exchange.js";
import type { Middleware, NodeRequest } from "./frameworks/node-request.js";
import { type RuleOptions, readInitOptions, type ToolkitOptions } from "./options.js";
import { createToolkit, type Explainer, type Toolkit } from "./toolkit.js";

export type { ThrottleOptions } from "./authentication/throttle.js";
export type { IssuerClaims, TrustedIssuer } from "./authentication/trusted-issuers.js";
export type { Validate, ValidateCallback } from "./authentication/user-lookup.js";
export type { AuthMethod } from "./core/exchange.js";
export type { State } from "./core/state.js";
export type { Decision, Refusal } from "./core/verdict.js";
export type { DecisionEvent } from "./decisions.js";
export type { AppRequest, LoaderRequest } from "./frameworks/callback-types.js";
export type { Middleware } from "./frameworks/node-request.js";
export type { ExplainRequest } from "./policy/explain.js";
export type { RuleSource } from "./toolkit.js";

/** What `init()` takes. */
export type Options<User = unknown> = ToolkitOptions<User, NodeCallbacks<User>>;

/** What `authorizer()` takes after the rules. */
export type AuthorizerOptions<User = unknown> = RuleOptions<NodeCallbacks<User>["loader"]>;

/** What `authorizer()` gives: middleware that can also `explain`. */
export type Authorizer<User = unknown> = Middleware & Explainer<User>;

/** What `init()` gives. Its members need no `this`, so they can be taken apart. */
export interface Cansec<User = unknown> extends Toolkit<User, Middleware, NodeCallbacks<User>> {
  /**
   * The user who made the request, if anyone is logged in.
   * @example app.get("/me", cansec.restrictToLoggedIn, (req, res) => res.json(cansec.getUser(req)));
   */
  getUser(req: IncomingMessage): User | undefined;
  /**
   * How the user proved who they are.
   * @example if (cansec.getAuthMethod(req) !== "credentials") return res.sendStatus(401);
   */
  getAuthMethod(req: IncomingMessage): AuthMethod | undefined;
  /**
   * Logs out: the request's token, every renewal of it and the session stop working. It need not be awaited.
   * @example app.post("/logout", async (req, res) => { await cansec.clear(req, res); res.end(); });
   */
  clear(req: IncomingMessage, res: ServerResponse): Promise<void>;
}

/**
 * The user who made the request, for code that has no instance at hand.
 * @example const user = getUser<Employee>(req);
 */
export function getUser<User = unknown>(req: IncomingMessage): User | undefined {
  return identityOf(req)?.user as User | undefined;
}

/**
 * How the user proved who they are: `credentials`, `token` or `session`.
 * @example const sentPassword = getAuthMethod(req) === "credentials";
 */
export function getAuthMethod(req: IncomingMessage): AuthMethod | undefined {
  return identityOf(req)?.method;
}

/**
 * Makes an instance for Express or restify. A bad option throws here.
 *
 * @example
 * const cansec = init<Employee>({ sessionKey: process.env.SESSION_KEY, validate });
 * app.use(cansec.validate);
 * app.put("/users/:user", cansec.restrictToSelfOrRoles("admin"), update);
 */
export function init<User = unknown>(given: Options<User> = {}): Cansec<User> {
  const options = readInitOptions(given);
  const warnOnce = createWarnOnce();
  const onRefusal = options.onRefusal as AdapterSettings["onRefusal"];
  const adapt = createAdapter({ challenge: options.challenge ?? "Bearer", onRefusal, warnOnce });
  const { toolkit, clear } = createToolkit(options, adapt, warnOnce);
  return {
    ...toolkit,
    getUser,
    getAuthMethod,
    clear: (req, res) => clear(new NodeExchange(req as NodeRequest, res, warnOnce)),
  };
}

export default { init, getUser, getAuthMethod };
