import { BOOLEAN, checkOptions, FUNCTION, TEXT } from "../../app-code/option-checks.js";
import { badCallback } from "../../core/errors.js";
import type { Middleware } from "../../frameworks/node/request.js";
import { after, type Eventually } from "../../support/eventually.js";
import { isObject } from "../../support/fields.js";
import { warn } from "../../support/warnings.js";
import type { FailureHandler } from "../shared/ability-types.js";
import { gate, immediate, sendForbidden, step } from "../shared/gate.js";
import { inTurn } from "../shared/in-turn.js";
import type { CompatRequest, CompatResponse, OrAnnotated } from "../shared/types.js";
import { compileAction } from "./action-template.js";
import { onPath } from "./path-strategy.js";

export interface Options<Async extends boolean = boolean> {
  failureHandler?: FailureHandler;
  /** Strategies may return promises, and `test` does. */
  async?: Async;
  userProperty?: string;
  matchRelativePaths?: boolean;
}

/** Votes `true` or `false`. Anything else leaves the decision to the next strategy. */
export type Strategy = OrAnnotated<(req: CompatRequest, action: string) => unknown>;

export interface Guard extends Middleware {
  /** The same check, which on refusal goes on to the next route. */
  readonly here: Middleware;
}

type Vote = (req: CompatRequest, action: string) => unknown;

const OPTION_TYPES = {
  failureHandler: FUNCTION,
  async: BOOLEAN,
  userProperty: TEXT,
  matchRelativePaths: BOOLEAN,
};

function asVote(strategy: unknown): Vote {
  if (typeof strategy !== "function") throw new TypeError("Expected fn to be of type function");
  return strategy as Vote;
}

function hasLoggedIn(req: CompatRequest): boolean {
  if (typeof req.isAuthenticated === "function")
    return Boolean(
      immediate(req.isAuthenticated(), "req.isAuthenticated() must answer at once, not with a promise."),
    );
  throw badCallback(
    "Expected req.isAuthenticated to be a function. Put Passport's middleware before this guard.",
  );
}

/**
 * Strategies are asked in order, and the first `true` or `false` decides.
 * @example
 * const roles = new ConnectRoles();
 * roles.use("publish", (req) => req.user?.role === "editor");
 * app.post("/posts", roles.can("publish"), publish);
 */
class ConnectRoles<Async extends boolean = false> {
  failureHandler: FailureHandler;
  async: boolean;
  userProperty: string;
  matchRelativePaths: boolean;
  private readonly functionList: Vote[] = [];

  constructor(options?: Options<Async>) {
    checkOptions("ConnectRoles", options ?? {}, OPTION_TYPES, warn);
    this.failureHandler =
      options?.failureHandler ?? ((_req: unknown, res: CompatResponse) => sendForbidden(res));
    this.async = options?.async ?? false;
    this.userProperty = options?.userProperty ?? "user";
    this.matchRelativePaths = options?.matchRelativePaths ?? false;
  }

  /** Adds a strategy: for every action, for one, or for one on one path. */
  use(strategy: Strategy): void;
  use(action: string, strategy: Strategy): void;
  use(action: string, path: string, strategy: Strategy): void;
  use(...args: [Strategy] | [string, Strategy] | [string, string, Strategy]): void {
    const count: number = args.length;
    if (args.length === 1) this.use1(...args);
    else if (args.length === 2) this.use2(...args);
    else if (count === 3) this.use3(...args);
    else throw new Error(`use can have 1, 2 or 3 arguments, not ${count}`);
  }

  use1(strategy: Strategy): void {
    this.functionList.push(asVote(strategy));
  }

  use2(action: string, strategy: Strategy): void {
    if (typeof action !== "string") throw new TypeError("Expected action to be of type string");
    if (action.startsWith("/")) throw new TypeError("action can't start with `/`");
    const vote = asVote(strategy);
    this.functionList.push((req, asked) => (asked === action ? vote(req, action) : undefined));
  }

  use3(action: string, path: string, strategy: Strategy): void {
    if (typeof path !== "string") throw new Error("Expected path to be of type string");
    const vote = asVote(strategy);
    this.use2(
      action,
      onPath(
        path,
        () => this.matchRelativePaths,
        (req) => vote(req, action),
      ),
    );
  }

  /** Decides an action as it is written, with no placeholders filled in. */
  test(req: object, action: string): Async extends true ? Promise<boolean> : boolean;
  test(req: object, action: string): Eventually<boolean> {
    const decide = (): Eventually<boolean> => this.decide(req as CompatRequest, action);
    if (this.async) return Promise.resolve().then(decide);
    return immediate(
      decide(),
      `a strategy for "${action}" returned a promise. Pass { async: true } to ConnectRoles.`,
    );
  }

  can(action: string): Guard {
    return this.guard(compileAction(action), (req, filled) => this.test(req, filled));
  }

  is(action: string): Guard {
    return this.can(action);
  }

  isAuthenticated(): Guard {
    return this.guard(() => "isAuthenticated", hasLoggedIn);
  }

  /** Adds `userCan` and `userIs` to the request and to views, and `can` and `is` to the user. */
  middleware(options?: { userProperty?: string }): Middleware {
    const userProperty = options?.userProperty || this.userProperty;
    return step("connectRoles", (req, { locals }) => {
      const can = (action: string): boolean =>
        immediate(
          this.decide(req, compileAction(action)(req)),
          `userCan("${action}") cannot wait for an async strategy, and a promise would pass any "if". ` +
            "With { async: true }, use await roles.test(req, action).",
        );
      const user = req[userProperty];
      if (isObject(user)) for (const name of ["can", "is"]) Reflect.set(user, name, can);
      Object.assign(req, { userCan: can, userIs: can });
      if (!locals) return true;
      Object.assign(locals, { userCan: can, userIs: can });
      if (user) locals[userProperty] ||= user;
      if (typeof req.isAuthenticated === "function") locals.isAuthenticated = req.isAuthenticated.bind(req);
      return true;
    });
  }

  private decide(req: CompatRequest, action: string): Eventually<boolean> {
    const votes = inTurn(
      this.functionList,
      (vote) => vote(req, action),
      (vote) => typeof vote === "boolean",
    );
    return after(votes, (cast) => cast.at(-1) === true);
  }

  private guard(
    actionOf: (req: CompatRequest) => string,
    passes: (req: CompatRequest, action: string) => Eventually<boolean>,
  ): Guard {
    const build = (skipsRoute: boolean): Middleware =>
      gate("connectRolesGuard", (req, res) => {
        const action = actionOf(req);
        return after(passes(req, action), (passed) => {
          if (passed) return true;
          return skipsRoute
            ? (next) => next("route")
            : () => Reflect.apply(this.failureHandler, this, [req, res, action]);
        });
      });
    return Object.assign(build(false), { here: build(true) });
  }
}

export { ConnectRoles as default, ConnectRoles as "module.exports" };
