import type { AccessRequest, Captures } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import type { Budget, Rights, UserRights } from "../core/rights.js";
import type { Members } from "./ambiguity.js";

export type { Budget };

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
    /** The rule is on a resource, so `record-semantics.ts` holds. */
    readonly isOnRecord: boolean,
  ) {}

  /** What stands behind `req`. */
  get request(): object {
    return this.accessRequest.plainRequest ?? this.accessRequest.request;
  }

  get rights(): UserRights {
    this.userRights ??= this.allRights.of(this.accessRequest.user, this);
    return this.userRights;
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
