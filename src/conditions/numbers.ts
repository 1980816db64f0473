import { types } from "node:util";
import { compareDecimals, exactNumber, isDecimalText, toDecimal } from "../core/decimals.js";
import { isInstance } from "./orm-models.js";

// In a rule on a resource, decimals and big integers compare as numbers, in whichever form a driver gives them.

const BSON_NUMBERS: unknown[] = ["Decimal128", "Long"];

/** What else a PostgreSQL `numeric` can hold. These must not order as words. */
const NOT_FINITE: unknown[] = ["NaN", "Infinity", "-Infinity"];

/** A BigInt, a Decimal of decimal.js or Prisma, or MongoDB's Decimal128 or Long. */
export const isBigNumber = (value: unknown): boolean =>
  typeof value === "bigint" ||
  (isInstance(value) &&
    (BSON_NUMBERS.includes(value._bsontype) || Reflect.get(value, Symbol.toStringTag) === "Decimal"));

/** The exact value of a finite number in any form, text included. */
export const decimalOf = (value: unknown): string | undefined =>
  typeof value === "number" || isDecimalText(value) || isBigNumber(value)
    ? toDecimal(String(value))
    : undefined;

/** A big number as a plain one, if that loses nothing. Any other value is returned as it is. */
export function narrowed(value: unknown): unknown {
  const decimal = isBigNumber(value) ? decimalOf(value) : undefined;
  return (decimal && exactNumber(decimal)) ?? value;
}

/** Two operands, in forms that `===` compares by value. */
export function forEquality(left: unknown, right: unknown): [unknown, unknown] {
  const decimal = isBigNumber(left) && isBigNumber(right) && decimalOf(left);
  return decimal && decimal === decimalOf(right) ? [0, 0] : [narrowed(left), narrowed(right)];
}

/** Two operands, in forms that `<` compares by value. */
export function forOrder(left: unknown, right: unknown): [unknown, unknown] {
  if (typeof left === "number" && typeof right === "number") return [left, right];
  const [a, b] = [decimalOf(left), decimalOf(right)];
  if (a && b) return [compareDecimals(a, b), 0];
  if ((a && NOT_FINITE.includes(right)) || (b && NOT_FINITE.includes(left))) return [Number.NaN, 0];
  if (a && (right === Infinity || right === -Infinity)) return [0, right];
  if (b && (left === Infinity || left === -Infinity)) return [left, 0];
  return types.isDate(left) || types.isDate(right) ? [narrowed(left), narrowed(right)] : [left, right];
}

/** `"10.00"` for `10`. It may be a `numeric` that equals the number, or a text that does not. */
export const isPaddedNumber = (text: unknown, number: unknown): boolean =>
  typeof number === "number" &&
  isDecimalText(text) &&
  text.includes(".") &&
  toDecimal(text) === decimalOf(number);
