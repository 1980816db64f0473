import { types } from "node:util";
import type { IsEqualCustomizer } from "lodash";
import { isCaselessId, isSameId } from "../core/hex-ids.js";
import { isObject } from "../support/fields.js";
import { lodash } from "../support/packages.cjs";
import { type Ambiguity, equalityAmbiguity, isMissing, Members } from "./ambiguity.js";
import type { Scope } from "./scope.js";

// Holds each way of comparing to `ambiguity.ts`, and exempts a `null` or `undefined` that the text spells out.

const EXPLANATIONS: Readonly<Record<Ambiguity, string>> = {
  "both-missing":
    "compares two missing values. Test first that one of them is there, or use same(a, b), for which a missing value equals nothing.",
  "mixed-types":
    "compares values of different types, two objects, or one id in two letter cases, so its answer does not follow their text. Use same(a, b) for ids, or convert one side.",
  unordered:
    "orders a value that is missing or is not a number. Test for it first, or give it a default with ??.",
  "mixed-order": "orders values of different types. Give the record's field and its bound one type.",
  "other-form":
    "compares two forms of what may be one value, such as an id and a lean populated document, true and 1, 10.00 as text and 10, or a UUID in mixed case. Load the record with its references as ids and its booleans as true and false, and compare decimals with <= and >=.",
  "array-text":
    "searches a text that may be a PostgreSQL array, and finds only a part of an entry. Select an array of enums as text[], so that the driver gives a list.",
  "text-order": `orders two numbers as text, where "10" comes before "9". Convert them with Number().`,
};

/** `subject` is the comparison's text or its function's name. The values stay out of it: they may be secrets. */
export function refuseAmbiguous(subject: string, ambiguity: Ambiguity | undefined): void {
  if (ambiguity) throw new TypeError(`${subject} ${EXPLANATIONS[ambiguity]}`);
}

const isWritten = (scope: Scope, holder: unknown, key: unknown): boolean =>
  scope.writtenKeys?.get(holder as object)?.includes(String(key)) ?? false;

/** Checks a call that compares its first two arguments. */
export function checkPair(scope: Scope, subject: string, args: unknown[]): void {
  if (!isWritten(scope, args, 0) && !isWritten(scope, args, 1))
    refuseAmbiguous(subject, equalityAmbiguity(args[0], args[1]));
}

function membersOf(scope: Scope, collection: object): Members {
  scope.members ??= new WeakMap();
  const known = scope.members.get(collection);
  if (known) return known;
  const values =
    types.isSet(collection) || types.isMap(collection)
      ? [...collection.keys()]
      : lodash()
          .toArray(collection)
          .filter((_value, at) => !isWritten(scope, collection, at));
  const members = new Members(values);
  scope.members.set(collection, members);
  return members;
}

/** `[null, user.team].includes(item.team)` asks for `null` on purpose. */
function asksFor(scope: Scope, collection: object, value: unknown): boolean {
  const keys = isMissing(value) ? scope.writtenKeys?.get(collection) : undefined;
  return keys?.some((key) => Reflect.get(collection, key) === value) ?? false;
}

/** Checks a search for `args[at]` in a list, among an object's values, or among the keys of a Set or a Map. */
export function checkSearch(
  scope: Scope,
  subject: string,
  collection: unknown,
  args: unknown[],
  at = 0,
): void {
  const value = args[at];
  if (!isObject(collection) || isWritten(scope, args, at)) return;
  // The usual case, which needs no index.
  if (typeof value === "string" && Array.isArray(collection) && collection.every(lodash().isString)) {
    if (isCaselessId(value) && !collection.includes(value) && collection.some((one) => isSameId(one, value)))
      refuseAmbiguous(subject, "mixed-types");
    return;
  }
  const searched = scope.setSources?.get(collection) ?? collection;
  if (!asksFor(scope, searched, value)) refuseAmbiguous(subject, membersOf(scope, searched).ambiguity(value));
}

/** Checks a search for each entry of one list in another. */
export function checkOverlap(scope: Scope, subject: string, list: unknown, other: unknown): void {
  if (!Array.isArray(list) || !Array.isArray(other)) return;
  const members = membersOf(scope, other);
  for (const [at, value] of list.entries()) {
    if (!isWritten(scope, list, at) && !asksFor(scope, other, value))
      refuseAmbiguous(subject, members.ambiguity(value));
  }
}

type CompareWith = (left: object, right: object, customizer: IsEqualCustomizer) => boolean;

/**
 * Checks a deep comparison. An ambiguous field counts only if all the others agree. Two records may well share an
 * empty field, so missing values count only where the condition itself put one, as in `{ team: user.team }`.
 */
export function checkDeep(
  scope: Scope,
  subject: string,
  compare: CompareWith,
  left: unknown,
  right: unknown,
): void {
  let found: Ambiguity | undefined;
  const agrees = compare(left as object, right as object, (a, b, key, holder, otherHolder) => {
    const ambiguity = equalityAmbiguity(a, b);
    const holders = [holder, otherHolder];
    const counts =
      ambiguity === "both-missing"
        ? holders.some((one) => scope.writtenKeys?.has(one)) &&
          !holders.some((one) => isWritten(scope, one, key))
        : ambiguity && !lodash().isEqual(a, b);
    if (!counts) return undefined;
    found = ambiguity;
    return true;
  });
  if (agrees) refuseAmbiguous(subject, found);
}

/** Notes a list or an object that the text builds, if it has missing values, and which of those it spells out. */
export function noteLiteral(scope: Scope, literal: object, written: readonly string[]): void {
  scope.writtenKeys ??= new WeakMap();
  scope.writtenKeys.set(literal, written);
}

/** Notes that `copy` stands for `original` in a comparison. */
export function noteCopy(scope: Scope, original: object, copy: object): void {
  const written = scope.writtenKeys?.get(original);
  if (written) noteLiteral(scope, copy, written);
}
