import { types } from "node:util";
import { foldId, isSameId } from "../core/hex-ids.js";
import { idText } from "../core/ids.js";
import { isObject } from "../support/fields.js";

// Which comparisons throw, because JavaScript's answer to them is an accident. These functions take
// values that were read from data. A `null` or `undefined` in the condition's own text is for the caller to exempt.

export type Ambiguity =
  "both-missing" | "mixed-types" | "unordered" | "text-order" | "mixed-order" | "other-form" | "array-text";

export const isMissing = (value: unknown): value is null | undefined => value === undefined || value === null;

const NUMERAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
export const isNumeral = (text: string): boolean => NUMERAL.test(text);
const LONGEST_BINARY_ID = 64;

/** The text that a value would have in a URL. `?id[]=7` gives a list, which many handlers take for its one entry. */
function spelt(value: unknown): string | undefined {
  if (!isObject(value)) return typeof value === "boolean" ? String(value) : idText(value);
  if (Array.isArray(value)) return value.length === 1 && !isObject(value[0]) ? spelt(value[0]) : undefined;
  if (types.isDate(value)) return value.toJSON() ?? undefined;
  if (types.isUint8Array(value))
    return value.length > LONGEST_BINARY_ID ? undefined : Buffer.from(value).toString("hex");
  try {
    return idText(value);
  } catch {
    // Its `toString` is the app's, and the comparison itself would not have called it.
    return undefined;
  }
}

/** One text for all the forms that a value may take. */
export function textOf(value: unknown): string | undefined {
  const text = spelt(value);
  return text && foldId(text);
}

const arePrimitivesOfOneType = (left: unknown, right: unknown): boolean =>
  typeof left === typeof right && typeof left !== "object";

function haveOneText(left: unknown, right: unknown): boolean {
  const text = textOf(left);
  return text !== undefined && text === textOf(right);
}

/** For `===`, which tells `7` from `"7"`, one ObjectId from another with the same value, and a UUID from its capitals. */
export function equalityAmbiguity(left: unknown, right: unknown): Ambiguity | undefined {
  if (isMissing(left) || isMissing(right))
    return isMissing(left) && isMissing(right) ? "both-missing" : undefined;
  if (left === right) return undefined;
  if (typeof left === "string" && typeof right === "string")
    return isSameId(left, right) ? "mixed-types" : undefined;
  if (arePrimitivesOfOneType(left, right)) return undefined;
  return haveOneText(left, right) ? "mixed-types" : undefined;
}

/** For `==`, whose answer stands where the texts bear it out: `7 == "7"`, but not `0 == ""` or `7 == ["7"]`. */
export function looseEqualityAmbiguity(
  left: unknown,
  right: unknown,
  isEqual: boolean,
): Ambiguity | undefined {
  if (!isEqual || left === right || isMissing(left)) return equalityAmbiguity(left, right);
  return haveOneText(left, right) && ![left, right].some(Array.isArray) ? undefined : "mixed-types";
}

/** What `<` would order a value by. A list has no order, though JavaScript gives it one. */
function rankOf(value: unknown): unknown {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return undefined;
  const primitive: unknown = typeof value.valueOf === "function" ? value.valueOf() : value;
  return isObject(primitive) ? textOf(value) : primitive;
}

const isNumeric = (value: unknown): boolean =>
  typeof value === "string" ? NUMERAL.test(value) : !isMissing(value) && !Number.isNaN(Number(value));

const order = <Rank>(a: Rank, b: Rank): number => Number(a > b) - Number(a < b);

/** For `<` and its kin, which take `null` for 0, say no to whatever is not a number, and put "10" before "9". */
export function orderAmbiguity(left: unknown, right: unknown): Ambiguity | undefined {
  const [a, b] = [rankOf(left), rankOf(right)];
  const areNumeric = isNumeric(a) && isNumeric(b);
  if (typeof a !== "string" || typeof b !== "string") return areNumeric ? undefined : "unordered";
  return areNumeric && order(a, b) !== order(Number(a), Number(b)) ? "text-order" : undefined;
}

/** For `includes` and its kin. Made once, it answers each search at once. */
export class Members {
  private readonly values: ReadonlySet<unknown>;
  private readonly texts: ReadonlySet<string | undefined>;

  constructor(values: readonly unknown[]) {
    this.values = new Set(values);
    this.texts = new Set(Array.from(this.values, textOf));
  }

  /** A true match settles the search, whatever else is among the members. */
  ambiguity(value: unknown): Ambiguity | undefined {
    if (isMissing(value))
      return this.values.has(null) || this.values.has(undefined) ? "both-missing" : undefined;
    const text = this.values.has(value) ? undefined : textOf(value);
    return text !== undefined && this.texts.has(text) ? "mixed-types" : undefined;
  }
}
