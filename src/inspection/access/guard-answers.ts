import type { Exchange } from "../../core/exchange.js";
import { listsMethod } from "../../core/methods.js";
import type { Verdict } from "../../core/verdict.js";
import type { Guard, Recipe } from "../../guards/guard.js";
import { includesPaths, mayOverlap } from "../../paths/compare.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import type { Policy } from "../../policy/policy.js";
import type { Access } from "../../roles/access.js";
import { pathAction } from "../../roles/permissions.js";
import { remember } from "../../support/remember.js";
import { remake } from "../remake.js";
import { ANONYMOUS, type Caller } from "../rules/outcomes.js";
import { forCallers, RuleSet } from "../rules/rule-set.js";
import { type Answer, allOf, anyOf, depends, either, NO, YES } from "./answers.js";
import { filledIn } from "./asked-permissions.js";
import { GrantAnswers } from "./grant-answers.js";
import { guardText } from "./guard-text.js";
import { askedOfLogin } from "./login-guards.js";
import { resourceAnswer } from "./resource-answers.js";
import { rulesAnswer } from "./rule-answers.js";

/** The requests that one cell of the grid is about, or some of them. */
export interface Requests {
  readonly method: string;
  readonly patternOf: (fullPath: boolean) => Pattern;
  /** The user's own. It is absent for an anonymous caller. */
  readonly roles: readonly string[] | undefined;
}

/** Thrown when a Check asks for more than the user's roles, which is before it calls the app. */
const NEEDS_MORE = Symbol("needs more");

function needMore(): never {
  throw NEEDS_MORE;
}

/** Answers for the guards of one app. */
export class GuardAnswers {
  private readonly accesses = new Map<Access, Access>();
  private readonly sets = new Map<Policy, RuleSet>();
  private readonly grants = new GrantAnswers();

  /** `viewOf` gives the role model to answer by, in place of a guard's own. */
  constructor(private readonly viewOf = (access: Access): Access => access) {}

  of(guard: Guard, requests: Requests): Answer {
    const { shape } = guard;
    const { method, patternOf, roles } = requests;
    switch (shape.kind) {
      case "passive":
      case "open":
        return YES;
      case "allOf":
        return allOf(shape.parts.map((part) => this.of(part, requests)));
      case "anyOf":
        return anyOf(shape.parts.map((part) => this.of(part, requests)));
      case "ifParam":
        return either([YES, this.of(shape.guard, requests)], guardText(guard));
      case "unless": {
        const { methods, patterns, fullPath } = shape.exemption;
        const own = patternOf(fullPath);
        const isNamed =
          listsMethod(methods, method) && (patterns?.some((one) => mayOverlap(one, own)) ?? true);
        if (!isNamed) return this.of(shape.guard, requests);
        if (!patterns || includesPaths(patterns, own, "routed")) return YES;
        return either([YES, this.of(shape.guard, requests)], guardText(guard));
      }
      case "rules": {
        const policy = shape.policy.current;
        const set = remember(
          this.sets,
          policy,
          () => new RuleSet({ ...policy, access: this.viewOf(policy.access) }),
        );
        const caller: Caller = roles
          ? { user: { roles: set.access.rolesOf({ roles }) }, mayHoldMore: false }
          : ANONYMOUS;
        return rulesAnswer(set, patternOf(policy.fullPath), method, caller);
      }
      case "restriction":
        if (shape.recipe) return this.ofRecipe(guard, shape.recipe, requests);
        return roles || guard.name === "login" ? depends(askedOfLogin(guard)) : NO;
    }
  }

  /** Makes the same guard for users that are `{ roles }`, and runs its Check on a request that tells nothing else. */
  private ofRecipe(guard: Guard, { settings, args }: Recipe, requests: Requests): Answer {
    const { roles } = requests;
    const access = remember(this.accesses, settings.access, () => forCallers(this.viewOf(settings.access)));
    const [action = requests.method, resource] = args as readonly (string | undefined)[];
    if (
      roles &&
      guard.name === "restrictToPermission" &&
      (resource === undefined || /^\/(?:.*\/)?:\w/.test(resource))
    ) {
      const pattern = resource === undefined ? requests.patternOf(true) : compilePattern(filledIn(resource));
      return this.grants.of(access, access.rolesOf({ roles }), pathAction(action), pattern);
    }
    if (guard.name === "restrictToPermission" && resource !== undefined) {
      const getter = (args[2] as CallableFunction | undefined)?.name;
      if (getter !== undefined || access.definitions.resources.has(resource))
        return resourceAnswer(access, roles, { action, resource, getter });
    }
    const { check } = remake(guard.name, { settings: { ...settings, access, idOf: needMore }, args });
    const exchange = { user: roles && { roles }, params: new Proxy({}, { get: needMore }), call: needMore };
    try {
      return (check(exchange as unknown as Exchange) as Verdict).allowed ? YES : NO;
    } catch (error) {
      if (error !== NEEDS_MORE) throw error;
      return depends(guardText(guard));
    }
  }
}
