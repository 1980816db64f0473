import { badOption, kindOf } from "../core/errors.js";
import type { Exchange } from "../core/exchange.js";
import { carriesText } from "../core/inputs.js";
import { admission, alongWith, NOT_APPLICABLE, type Verdict } from "../core/verdict.js";
import { after, type Eventually } from "../support/eventually.js";
import { readParamTest } from "./arguments.js";
import { isExempt, readExemption, type UnlessOptions } from "./exemption.js";
import { type Guard, guardOf, type Mount } from "./guard.js";

/** Ways to make one guard of others. They take cansec's own guards and authorizers. */
export interface Combinators<Middleware> {
  /**
   * Admits when one of the guards does. Otherwise it gives the first one's refusal.
   * @example app.get("/slips/:id", cansec.anyOf(cansec.restrictToRoles("payroll"), ownsSlip), show);
   */
  anyOf(...guards: readonly (Middleware | readonly Middleware[])[]): Middleware;
  /**
   * Admits when all of the guards do.
   * @example app.delete("/users/:user", cansec.allOf(cansec.restrictToSelf, cansec.restrictToCredentials), remove);
   */
  allOf(...guards: readonly (Middleware | readonly Middleware[])[]): Middleware;
  /**
   * Applies a guard to every request but those named.
   * @example app.use(cansec.unless({ path: ["/login", "/news/:id"] }, cansec.restrictToLoggedIn));
   */
  unless(exempt: UnlessOptions, guard: Middleware): Middleware;
  /**
   * Marks a route as public on purpose, for `assertGuarded`. It lifts no other guard or rule.
   * @example app.get("/health", cansec.open, health);
   */
  readonly open: Middleware;
}

const OPEN = admission("open");

export function readGuard(owner: string, middleware: unknown): Guard {
  const guard = guardOf(middleware);
  if (guard) return guard;
  throw badOption(
    `${owner}() takes cansec's own guards, but got ${kindOf(middleware)} that is not one. Call a guard that takes arguments, and wrap a test of your own in restrictTo().`,
  );
}

function isPassive({ shape }: Guard): boolean {
  return "guard" in shape ? isPassive(shape.guard) : shape.kind === "passive";
}

function combine(kind: "anyOf" | "allOf", given: readonly unknown[]): Guard {
  const parts = given.flat().map((middleware) => readGuard(kind, middleware));
  const [head, ...rest] = parts;
  if (!head) throw badOption(`${kind}() needs at least one guard, but its list is empty.`);
  const passive = parts.find(isPassive);
  if (passive) {
    throw badOption(
      `${passive.name} lets anonymous callers through, so it has no place in ${kind}(). Mount it before.`,
    );
  }
  const settles = (verdict: Verdict): boolean =>
    kind === "allOf" ? !verdict.allowed : verdict.allowed || verdict.reason === "loader-answered";

  function goOn(exchange: Exchange, first: Verdict, next: number): Eventually<Verdict> {
    const part = rest[next];
    if (!part) return first;
    return after(part.check(exchange), (verdict) =>
      settles(verdict) ? verdict : goOn(exchange, alongWith(first, verdict), next + 1),
    );
  }
  return {
    name: kind,
    shape: { kind, parts },
    check: (exchange) =>
      after(head.check(exchange), (first) => (settles(first) ? first : goOn(exchange, first, 0))),
  };
}

export function createCombinators<Middleware>(mount: Mount<Middleware>): Combinators<Middleware> {
  return {
    anyOf: (...guards) => mount(combine("anyOf", guards)),
    allOf: (...guards) => mount(combine("allOf", guards)),
    unless(options, middleware) {
      const [exemption, guard] = [readExemption(options), readGuard("unless", middleware)];
      return mount({
        name: guard.name,
        shape: { kind: "unless", exemption, guard },
        check: (exchange) => (isExempt(exemption, exchange) ? NOT_APPLICABLE : guard.check(exchange)),
      });
    },
    open: mount({ name: "open", shape: { kind: "open" }, check: () => OPEN }),
  };
}

/** Mounts guards so that they apply only to a request that may carry `name` with this value. */
export function onlyIfParam<Middleware>(
  mount: Mount<Middleware>,
  name: unknown,
  value: unknown,
): Mount<Middleware> {
  const test = readParamTest(name, value);
  return (guard) =>
    mount({
      name: guard.name,
      shape: { kind: "ifParam", guard, test },
      check: (exchange) =>
        carriesText(exchange, ...test) || exchange.hasUnreadBody() ? guard.check(exchange) : NOT_APPLICABLE,
    });
}
