import { isDryRun } from "../core/dry-run.js";
import type { AccessRequest, Captures } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import type { Budget, Rights, UserRights } from "../core/rights.js";
import type { Strictness } from "../core/strictness.js";
import type { RulePlace } from "../core/verdict.js";
import type { Members } from "./strict-comparison.js";

export type { Budget };

/** The rule whose condition runs. */
export interface Site {
  readonly place: RulePlace;
  readonly strictness: Strictness;
  /** It is a rule on a resource, for which `record-semantics.ts` holds. */
  readonly isOnRecord?: boolean;
}

/** One run of one condition. */
export class Scope implements Budget {
  steps: number = LIMITS.conditionSteps;
  callDepth = 0;
  /** Each of the request's objects, and its read-only view. */
  views: Map<object, unknown> | undefined;
  /** Each literal that has missing values, with the keys at which the text spells them out. */
  writtenKeys: WeakMap<object, readonly string[]> | undefined;
  /** Each `new Set(list)`, and its list. */
  setSources: WeakMap<object, object> | undefined;
  /** Each collection that has been searched, and its index. */
  members: WeakMap<object, Members> | undefined;
  private userRights: UserRights | undefined;

  constructor(
    readonly accessRequest: AccessRequest,
    readonly captures: Captures,
    readonly item: unknown,
    private readonly allRights: Rights,
    readonly site: Site,
  ) {}

  /** What stands behind `req`. */
  get request(): object {
    return this.accessRequest.plainRequest ?? this.accessRequest.request;
  }

  get rights(): UserRights {
    this.userRights ??= this.allRights.of(this.accessRequest.user, this);
    return this.userRights;
  }

  /** For a result that may be an accident: it throws under `strict`, and otherwise warns once for the rule and topic. */
  doubt(topic: string, message: string): void {
    const { place, strictness } = this.site;
    if (strictness.isOn) throw new TypeError(message);
    if (!isDryRun(this.accessRequest))
      strictness.refuses(`${place.line} ${topic}`, `${place.file}:${place.line}: ${message}`);
  }

  spend(steps: number): void {
    // Written so that NaN ends the run and a negative count earns nothing.
    this.steps -= Math.max(steps, 0);
    if (!(this.steps >= 0)) throw new RangeError(`it took more than ${LIMITS.conditionSteps} steps`);
  }
}

/** A compiled expression. `locals` holds the parameters of the arrow functions around it. */
export type Evaluate = (scope: Scope, locals: readonly unknown[]) => unknown;

export type Builtin = (scope: Scope, args: unknown[]) => unknown;
