import { types } from "node:util";
import type { LoDashStatic } from "lodash";
import { isObject, isPlainObject } from "../support/fields.js";
import { lodash } from "../support/packages.cjs";
import { textOf } from "./ambiguity.js";
import { checkDeep, noteCopy } from "./comparisons.js";
import { payForCharacters, payForPairing, payForTree, toPlain } from "./costs.js";
import { isRecord } from "./plain-form.js";
import { unview } from "./request-view.js";
import type { Builtin, Scope } from "./scope.js";

/** Stands for an id whose value is private, which lodash would find equal to every other of its class. */
class Id {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

/** A copy in which every record is a plain object. */
function deepPlain(scope: Scope, value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  if (types.isDate(value) || ArrayBuffer.isView(value)) return value;
  const source = unview(value);
  const plain =
    isRecord(source) || isPlainObject(source) || Array.isArray(source) ? toPlain(scope, value) : {};
  const text = lodash().isEmpty(plain) ? textOf(source) : undefined;
  if (text !== undefined) return new Id(text);
  if (!Array.isArray(value) && !isPlainObject(value) && !isRecord(value)) return value;
  const copy: object = Array.isArray(value) ? new Array(value.length) : Object.create(null);
  copies.set(value, copy);
  noteCopy(scope, value, copy);
  for (const [key, field] of Object.entries(plain as object)) {
    scope.spend(1);
    Reflect.set(copy, key, deepPlain(scope, field, copies));
  }
  return copy;
}

const isUnordered = (value: unknown): boolean => types.isSet(value) || types.isMap(value);

export const isEqual: Builtin = (scope, args) => {
  if (isObject(args[0]) && args[0] === args[1]) return true;
  const pair = deepPlain(scope, args) as unknown[];
  payForTree(scope, pair);
  const [left, right] = pair;
  payForPairing(scope, left, right, isUnordered);
  // In lists of their own, so that two missing arguments count as the condition's own.
  const written = scope.writtenKeys?.get(args);
  const [one, other] = [[left], [right]];
  if (written?.length === 0) noteCopy(scope, args, one);
  checkDeep(scope, "_.isEqual()", lodash().isEqualWith, one, other);
  return lodash().isEqual(left, right);
};

export const isMatch: Builtin = (scope, [object, given]) => {
  payForCharacters(scope, given);
  payForTree(scope, given, true);
  const pattern = deepPlain(scope, given);
  const whole = toPlain(scope, object);
  // Only the fields that the pattern names are looked at, or paid for.
  const keys =
    isObject(pattern) && isObject(whole) ? Object.keys(pattern).filter((key) => key in whole) : undefined;
  const part = keys
    ? deepPlain(scope, Object.fromEntries(keys.map((key) => [key, Reflect.get(whole as object, key)])))
    : whole;
  payForTree(scope, part);
  payForPairing(scope, part, pattern, (value) => Array.isArray(value) || isUnordered(value));
  checkDeep(scope, "A pattern", lodash().isMatchWith as LoDashStatic["isEqualWith"], part, pattern);
  return lodash().isMatch(part as object, pattern as object);
};
