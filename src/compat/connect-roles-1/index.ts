import { checkValue, FUNCTION, OBJECT, STRING } from "../../app-code/option-checks.js";
import { badCallback } from "../../core/errors.js";
import type { Middleware } from "../../frameworks/node/request.js";
import { isObject } from "../../support/fields.js";
import type { FailureHandler } from "../shared/ability-types.js";
import { callApp, gate, type Ruling, sendForbidden, step } from "../shared/gate.js";
import type { CompatRequest, CompatResponse, OrAnnotated } from "../shared/types.js";
import { countVotes, type Registered, type User, type Vote } from "./votes.js";

export type { User };
export type Strategy = OrAnnotated<Vote>;

/** Middleware, bare or called with no arguments. */
export type IsAuthenticated = (() => Middleware) & Middleware;

/** The middleware that sets up `req.user`. Its state is shared by the whole process. */
export interface Roles extends Middleware {
  /** Prints each check. */
  log: boolean;
  can: typeof can;
  is: typeof is;
  isAuthenticated: IsAuthenticated;
  useAuthorisationStrategy: typeof useAuthorisationStrategy;
  setFailureHandler: typeof setFailureHandler;
  setDefaultUser: typeof setDefaultUser;
}

const strategies: Registered[] = [];
/** The users made for anonymous callers, which a second run of the middleware must not take for real. */
const placeholders = new WeakSet<object>();
let defaultUser: object = {};
let failureHandler: FailureHandler | undefined;

const isAnonymous = ({ user }: CompatRequest): boolean => !user || placeholders.has(user);

function check(req: CompatRequest, verb: string, action: string): boolean {
  const granted = countVotes(strategies, req, action, isAnonymous(req));
  if (roles.log) {
    console.log(
      `Check Permission: ${req.user?.id || req.user?.name || "user"}.${verb}('${action}') -> ${granted}`,
    );
  }
  return granted;
}

/** The manual's handler calls `res.send(403)`, which Express 5 would answer with status 200. */
function acceptStatusInSend(res: CompatResponse): void {
  const { send } = res;
  if (typeof res.sendStatus !== "function") return;
  res.send = (...args) =>
    args.length === 1 && typeof args[0] === "number" ? res.sendStatus(args[0]) : send.apply(res, args);
}

function refusal(req: CompatRequest, res: CompatResponse, action: string): Ruling {
  return () => {
    if (!failureHandler) return sendForbidden(res);
    acceptStatusInSend(res);
    return callApp(failureHandler, req, res, action);
  };
}

function guard(verb: string, action: string): Middleware {
  checkValue(`the action of ${verb}()`, action, STRING);
  return gate(verb, (req, res) => check(req, verb, action) || refusal(req, res, action));
}

/** @example app.get("/reports", roles.can("read reports"), showReports); */
export function can(action: string): Middleware {
  return guard("can", action);
}

/** @example app.get("/settings", roles.is("admin"), showSettings); */
export function is(action: string): Middleware {
  return guard("is", action);
}

const requireLogin = gate("isAuthenticated", (req, res) => {
  if (!req.user) throw badCallback("Request.user was null or undefined, include middleware");
  return req.user.isAuthenticated === true || refusal(req, res, "isAuthenticated");
});

/** @example app.get("/account", roles.isAuthenticated, showAccount); */
export const isAuthenticated = ((...args: Parameters<Middleware> | []) =>
  args.length === 0 ? requireLogin : requireLogin(...args)) as IsAuthenticated;

/** Adds a strategy, for one action or for all. */
export function useAuthorisationStrategy(strategy: Strategy): Roles;
export function useAuthorisationStrategy(action: string, strategy: Strategy): Roles;
export function useAuthorisationStrategy(first: string | Strategy, second?: Strategy): Roles {
  const [action, vote] = typeof first === "string" ? [first, second] : [undefined, first];
  checkValue("a strategy", vote, FUNCTION);
  strategies.push({ action, vote: vote as Vote });
  return roles;
}

export function setFailureHandler(handler: FailureHandler): void {
  checkValue("the failure handler", handler, FUNCTION);
  failureHandler = handler;
}

/** The user of an anonymous caller inherits from this one. */
export function setDefaultUser(user: object): void {
  checkValue("the default user", user, OBJECT);
  defaultUser = user;
}

function giveUser(req: CompatRequest): void {
  const placeholder: object = Object.create(defaultUser);
  placeholders.add(placeholder);
  Object.assign(req, { user: placeholder });
  // Passport's method asks only whether there is a user.
  const { isAuthenticated: passportTest } = req;
  if (typeof passportTest === "function")
    req.isAuthenticated = () => !isAnonymous(req) && passportTest.call(req);
}

const setUp = step("connectRoles", (req, { locals }) => {
  if (!req.user) giveUser(req);
  const helpers = {
    isAuthenticated: !isAnonymous(req),
    can: (action: string) => check(req, "can", action),
    is: (action: string) => check(req, "is", action),
  };
  if (!isObject(req.user)) throw badCallback("connect-roles 1 needs req.user to be an object.");
  Object.assign(req.user, helpers);
  Object.assign(req, { userCan: helpers.can, userIs: helpers.is });
  if (typeof req.isAuthenticated !== "function") req.isAuthenticated = helpers.isAuthenticated;
  if (locals) locals.user = req.user;
  return true;
});

const roles: Roles = Object.assign(setUp, {
  log: false,
  can,
  is,
  isAuthenticated,
  useAuthorisationStrategy,
  setFailureHandler,
  setDefaultUser,
});

export { roles as default, roles as "module.exports" };
