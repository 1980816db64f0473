import { after, type Eventually } from "../core/eventually.js";
import type { Check } from "../core/exchange.js";
import { carriesText } from "../core/inputs.js";
import { checkValue, FUNCTION } from "../core/option-checks.js";
import {
  admission,
  forbidden,
  type UnauthenticatedAnswer,
  unauthenticated,
  type Verdict,
} from "../core/verdict.js";
import { readNames, readParamTest, readUnauthenticatedAnswer } from "./arguments.js";
import {
  type Ground,
  holdsRole,
  type ItemGetter,
  namedByField,
  namedByParam,
  type UserReader,
} from "./grounds.js";

/** One name, or several of which one is enough. */
export type Names = string | readonly string[];

/** One role, or several of which one is enough. Roles compare by their text. */
export type Roles = string | number | readonly (string | number)[];

/** The guards, as one framework's `Middleware`. Each refuses an anonymous caller with 401, others with 403. */
export interface Guards<Middleware, Getter> {
  /**
   * Admits any user who is logged in.
   * @example app.get("/me", cansec.restrictToLoggedIn, show);
   */
  readonly restrictToLoggedIn: Middleware;
  /**
   * Admits a request that carried the password. A token or a session gets 401.
   * @example app.put("/me/password", cansec.restrictToCredentials, changePassword);
   */
  readonly restrictToCredentials: Middleware;
  /**
   * Admits the user whose id is in the parameter `user` (or `params.id`).
   * @example app.get("/users/:user", cansec.restrictToSelf, show);
   */
  readonly restrictToSelf: Middleware;
  /**
   * Admits a user who holds one of the roles.
   * @example app.get("/audit", cansec.restrictToRoles(["admin", "auditor"]), show);
   */
  restrictToRoles(roles: Roles): Middleware;
  /**
   * Admits as `restrictToSelf` or `restrictToRoles` would.
   * @example app.put("/users/:user", cansec.restrictToSelfOrRoles("admin"), update);
   */
  restrictToSelfOrRoles(roles: Roles): Middleware;
  /**
   * Admits the user whose id is in one of the parameters.
   * @example app.get("/orders", cansec.restrictToParam("customer"), search);
   */
  restrictToParam(params: Names): Middleware;
  /**
   * Admits as `restrictToParam` or `restrictToRoles` would.
   * @example app.get("/orders", cansec.restrictToParamOrRoles("customer", "sales"), search);
   */
  restrictToParamOrRoles(params: Names, roles: Roles): Middleware;
  /**
   * Admits the user whose id is in one of the fields of what `getItem` gives; for a list, of every item.
   * @example app.get("/slips/:id", cansec.restrictToField("owner", (req) => slips.find(req.params.id)), show);
   */
  restrictToField(fields: Names, getItem: Getter): Middleware;
  /**
   * Admits as `restrictToRoles` or, failing that, `restrictToField` would.
   * @example app.get("/slips/:id", cansec.restrictToFieldOrRoles("owner", "payroll", findSlip), show);
   */
  restrictToFieldOrRoles(fields: Names, roles: Roles, getItem: Getter): Middleware;
  /**
   * Sets what the guards and rules after it answer to an anonymous caller.
   * @example app.use(cansec.setUnauthenticatedCode({ code: 302, location: "/login" }));
   */
  setUnauthenticatedCode(answer: UnauthenticatedAnswer): Middleware;
}

export interface GuardSettings {
  readonly users: UserReader;
  readonly selfParam: string;
}

/** Turns a Check into middleware. One with no name decides nothing, and is not reported. */
export type Mount<Middleware> = (check: Check, name?: string) => Middleware;

const PASSED = admission("guard-passed");
const NOT_APPLICABLE = admission("not-applicable");

/** Admits a user on the first ground that holds, so that a role spares the getter's query. */
function restrictTo(...grounds: Ground[]): Check {
  return (exchange) => {
    const tryFrom = (index: number): Eventually<Verdict> => {
      const ground = grounds[index];
      if (!ground) return forbidden("guard-failed");
      return after(ground(exchange), (holds) => (holds ? PASSED : tryFrom(index + 1)));
    };
    return exchange.user ? tryFrom(0) : unauthenticated(exchange.unauthenticatedAnswer);
  };
}

const carriesPassword: Check = ({ identity, unauthenticatedAnswer }) => {
  if (identity?.method === "credentials") return PASSED;
  const refused = unauthenticated(unauthenticatedAnswer);
  return identity ? { ...refused, reason: "credentials-required" } : refused;
};

export function createGuards<Middleware>(
  { users, selfParam }: GuardSettings,
  mount: Mount<Middleware>,
): Guards<Middleware, unknown> {
  type GroundFor = (guard: string) => Ground;
  const anyone: GroundFor = () => () => true;
  const self: GroundFor = () => namedByParam(users, [selfParam]);
  const role =
    (roles: Roles): GroundFor =>
    (guard) =>
      holdsRole(users, readNames(`the roles of ${guard}()`, roles));
  const param =
    (names: Names): GroundFor =>
    (guard) =>
      namedByParam(users, readNames(`the parameters of ${guard}()`, names));
  const field =
    (names: Names, getItem: unknown): GroundFor =>
    (guard) => {
      checkValue(`the last argument of ${guard}()`, getItem, FUNCTION);
      return namedByField(users, readNames(`the fields of ${guard}()`, names), getItem as ItemGetter);
    };
  const guard = (name: string, ...grounds: GroundFor[]): Middleware =>
    mount(restrictTo(...grounds.map((groundFor) => groundFor(name))), name);

  return {
    restrictToLoggedIn: guard("restrictToLoggedIn", anyone),
    restrictToCredentials: mount(carriesPassword, "restrictToCredentials"),
    restrictToSelf: guard("restrictToSelf", self),
    restrictToRoles: (roles) => guard("restrictToRoles", role(roles)),
    restrictToSelfOrRoles: (roles) => guard("restrictToSelfOrRoles", role(roles), self),
    restrictToParam: (names) => guard("restrictToParam", param(names)),
    restrictToParamOrRoles: (names, roles) => guard("restrictToParamOrRoles", role(roles), param(names)),
    restrictToField: (names, getItem) => guard("restrictToField", field(names, getItem)),
    restrictToFieldOrRoles: (names, roles, getItem) =>
      guard("restrictToFieldOrRoles", role(roles), field(names, getItem)),
    setUnauthenticatedCode(given) {
      const answer = readUnauthenticatedAnswer(given);
      return mount((exchange) => {
        exchange.unauthenticatedAnswer = answer;
        return NOT_APPLICABLE;
      });
    },
  };
}

/** The same guards, applied only to a request that may carry `name` with this value. */
export function createConditionalGuards<Middleware>(
  settings: GuardSettings,
  mount: Mount<Middleware>,
  name: unknown,
  value: unknown,
): Guards<Middleware, unknown> {
  const test = readParamTest(name, value);
  return createGuards(settings, (check, guard) =>
    mount(
      (exchange) =>
        carriesText(exchange, ...test) || exchange.hasUnreadBody() ? check(exchange) : NOT_APPLICABLE,
      guard,
    ),
  );
}
