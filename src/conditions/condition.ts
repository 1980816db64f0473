import { messageOf } from "../core/errors.js";
import type { AccessRequest, Captures } from "../core/exchange.js";
import type { Rights } from "../core/rights.js";
import type { Surroundings } from "./compiler.js";
import { compileExpression } from "./compiler.js";
import { Scope } from "./scope.js";
import { METHOD, PromiseInCondition } from "./values.js";
import { parseCondition } from "./vetting.js";

/** Truthy, falsy, or neither: a failure must refuse even where the rule turns the result round. */
export type Outcome =
  boolean | { readonly reason: "condition-threw" | "condition-promise"; readonly detail?: string };

export type Condition = (
  accessRequest: AccessRequest,
  captures: Captures,
  item: unknown,
  rights: Rights,
  isOnRecord?: boolean,
) => Outcome;

const NO_LOCALS: readonly unknown[] = [];

/** Parses, vets and compiles a condition. Throws a TextFault for one that is refused. */
export function compileCondition(text: string, surroundings?: Surroundings): Condition {
  const evaluate = compileExpression(parseCondition(text), text, surroundings);
  return (accessRequest, captures, item, rights, isOnRecord = false) => {
    try {
      const scope = new Scope(accessRequest, captures, item, rights, isOnRecord);
      const result = evaluate(scope, NO_LOCALS);
      // One of the app's methods may have swallowed the error.
      scope.spend(0);
      if (result === METHOD) throw new TypeError("its result is a method that was not called");
      return Boolean(result);
    } catch (error) {
      if (error instanceof PromiseInCondition) return { reason: "condition-promise" };
      return { reason: "condition-threw", detail: messageOf(error) };
    }
  };
}
