import type { Outcome } from "../conditions/condition.js";
import type { PermittedFields } from "./fields.js";
import type { ResourceRule } from "./rule.js";

/** A rule that is about the user, and what its condition gave. */
export interface Trial {
  readonly rule: ResourceRule;
  readonly outcome: Outcome;
}

/** The answer on one record. `can`, the guard, `pick` and a refusal's detail all read it. */
export class Judgement {
  private found: PermittedFields | undefined;

  constructor(
    readonly allowed: boolean,
    /** The allow or the deny that decided. Absent where a grant did, or nothing allows. */
    readonly rule: ResourceRule | undefined,
    /** For a refusal: the deny that decided, or the allows whose conditions failed. */
    readonly trials: readonly Trial[],
    private readonly findFields?: () => PermittedFields,
  ) {}

  /** Absent for a refusal. They are found on demand, since `can` has no use for them. */
  get fields(): PermittedFields | undefined {
    this.found ??= this.findFields?.();
    return this.found;
  }
}
