import { types } from "node:util";
import { isSearchAmbiguous } from "./array-text.js";
import { checkSearch, refuseAmbiguous } from "./comparisons.js";
import { forEquality, isBigNumber, narrowed } from "./numbers.js";
import { resembling } from "./references.js";
import type { Scope } from "./scope.js";

// Where a rule on a resource is stricter than JavaScript, so that a database can give the same answer.

type Method = (scope: Scope, receiver: never, args: unknown[]) => unknown;

const isQuantity = (value: unknown): boolean =>
  typeof value === "number" || typeof value === "bigint" || types.isDate(value);

/** Two strings, or two values that are each a number or a date. */
export const areOrderable = (left: unknown, right: unknown): boolean =>
  typeof left === "string" ? typeof right === "string" : isQuantity(left) && isQuantity(right);

/** Rows have no order, so an entry that settles the answer does so even after one that threw. */
const quantifier =
  (settling: boolean): Method =>
  (scope, list: unknown[], [test]) => {
    if (typeof test !== "function") throw new TypeError("some() and every() take a function");
    const { callDepth } = scope;
    let failure: { error: unknown } | undefined;
    for (let at = 0; at < list.length; at++) {
      try {
        if (Boolean(test(list[at], at, list)) === settling) return settling;
      } catch (error) {
        scope.spend(STEPS_A_THROW);
        scope.callDepth = callDepth;
        failure ??= { error };
      }
    }
    if (failure) throw failure.error;
    return !settling;
  };

const STEPS_A_THROW = 100;

const LIST_METHODS = new Map<string, Method>([
  ["some", quantifier(true)],
  ["every", quantifier(false)],
  [
    "includes",
    // Never Mongoose's own, which converts types.
    (scope, list: unknown[], args) => {
      const sought = narrowed(args[0]);
      const isSought = (entry: unknown): boolean => Object.is(...forEquality(entry, args[0]));
      if (args.length === 1 && (isBigNumber(args[0]) || list.some(isBigNumber)) && list.some(isSought))
        return true;
      checkSearch(scope, "includes()", list, args);
      if (Reflect.apply(Array.prototype.includes, list, args)) return true;
      if (Array.from(list, narrowed).some(resembling(sought))) refuseAmbiguous("includes()", "other-form");
      return false;
    },
  ],
]);

const TEXT_SEARCHES = ["startsWith", "endsWith", "includes"];

/** The method that takes the built-in one's place, if any. */
export function recordMethod(receiver: unknown, name: string, args: unknown[]): Method | undefined {
  // JavaScript would look for the word "undefined".
  if (typeof receiver === "string" && TEXT_SEARCHES.includes(name) && typeof args[0] !== "string")
    throw new TypeError(`${name}() on a string takes a string`);
  if (typeof receiver === "string" && name === "includes" && isSearchAmbiguous(receiver, args[0] as string))
    refuseAmbiguous("includes()", "array-text");
  return Array.isArray(receiver) ? LIST_METHODS.get(name) : undefined;
}
