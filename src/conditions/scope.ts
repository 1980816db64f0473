import type { Captures, Question } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import type { Rights } from "../core/rights.js";

/** Something that spends steps, and throws when it has none left. */
export interface Budget {
  spend(steps: number): void;
}

/** One run of one condition. */
export class Scope implements Budget {
  steps: number = LIMITS.conditionSteps;
  callDepth = 0;
  /** Each of the request's objects, and its read-only view. */
  views: Map<object, unknown> | undefined;

  constructor(
    readonly question: Question,
    readonly captures: Captures,
    readonly item: unknown,
    readonly rights: Rights,
  ) {}

  spend(steps: number): void {
    // Written so that NaN ends the run and a negative count earns nothing.
    this.steps -= Math.max(steps, 0);
    if (!(this.steps >= 0)) throw new RangeError(`it took more than ${LIMITS.conditionSteps} steps`);
  }
}

/** A compiled expression. `locals` holds the parameters of the arrow functions around it. */
export type Evaluate = (scope: Scope, locals: readonly unknown[]) => unknown;

export type Builtin = (scope: Scope, args: unknown[]) => unknown;
