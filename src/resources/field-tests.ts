import { types } from "node:util";
import { isMissing, isNumeral } from "../conditions/ambiguity.js";
import { decimalOf, isBigNumber, narrowed } from "../conditions/numbers.js";
import { areOrderable } from "../conditions/record-semantics.js";
import { bitTwinOf, referenceText } from "../conditions/references.js";
import { isDecimalText } from "../core/decimals.js";
import {
  type FieldTest,
  type FilterValue,
  hasOneOrder,
  isStorable,
  type Order,
  type ValueTest,
  type ValueType,
} from "../core/filter.js";
import { and, type Formula, not, or } from "../core/formula.js";

// What each comparison with a known value asks of a record's field.

export type Where = Formula<FieldTest>;

/** The records for which something is true, and those for which it is false. For the others, it throws. */
export interface Split {
  readonly yes: Where;
  readonly no: Where;
}

export const THROWS: Split = { yes: false, no: false };
export const either = (yes: Where): Split => ({ yes, no: not(yes) });
export const negated = ({ yes, no }: Split): Split => ({ yes: no, no: yes });

/** A value of the user's that no query can compare as a condition does. */
export class Inexpressible extends Error {}

/** A value in a record that is not known yet. */
export class Field {
  constructor(
    private readonly rule: string,
    private readonly path: readonly string[] = [],
    /** It is the record itself, which is always an object. */
    private readonly isRecord = true,
  ) {}

  child(name: string): Field {
    return new Field(this.rule, [...this.path, name], false);
  }

  /** An entry of this list, as the `where` of `some` sees it. */
  get entry(): Field {
    return new Field(this.rule, [], false);
  }

  /** The same field, as another rule asks about it. */
  askedBy(rule: string): Field {
    return new Field(rule, this.path, this.isRecord);
  }

  test(test: ValueTest): Where {
    if (this.isRecord && test.op === "text") return this.child("_id").test({ ...test, op: "id" });
    if (this.isRecord) return test.op === "is" && test.value === "object";
    const values = "values" in test ? test.values : "value" in test ? [test.value] : [test.where];
    if (values.length === 0 || (test.op === "some" && test.where === false)) return false;
    if (values.some((value) => typeof value === "string" && !isStorable(value)))
      throw new Inexpressible("it compares with a text that has a NUL or half a surrogate pair");
    return { field: this.path, ...test, rule: this.rule };
  }

  is(value: ValueType): Where {
    return this.test({ op: "is", value });
  }

  isIn(values: readonly FilterValue[]): Where {
    return this.test({ op: "in", values });
  }

  some(where: Where): Where {
    return this.test({ op: "some", where });
  }

  get isTruthy(): Where {
    return not(or([this.is("missing"), this.isIn([false, 0, ""])]));
  }
}

/** JSON has no -0. */
const plainZero = <Value>(value: Value): Value | 0 => (value === 0 ? 0 : value);

function isFilterValue(value: unknown): value is FilterValue {
  if (isBigNumber(value))
    throw new Inexpressible("it asks for a value that no number can hold. Use same() for ids, or <= and >=");
  return typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

/** Whether a field that has a value is one of these. The same text in another type throws. */
export function among(field: Field, given: readonly unknown[]): Split {
  const values = given.map(narrowed);
  const texts = values.flatMap((value) => referenceText(value) ?? []);
  const twins = values.flatMap((value) => bitTwinOf(value) ?? []);
  return {
    yes: field.isIn([...new Set(values.filter(isFilterValue).map(plainZero))]),
    no: and([
      not(field.test({ op: "text", values: [...new Set(texts)] })),
      not(field.isIn([...new Set(twins), ...(values.includes("") ? [""] : [])])),
    ]),
  };
}

/** Gives a split other answers for some values. Each is what the real comparison gives, or `undefined` if it throws. */
export function except(split: Split, these: Where, answer: boolean | undefined): Split {
  const side = (where: Where, isAnswer: boolean): Where =>
    isAnswer ? or([where, these]) : and([where, not(these)]);
  return { yes: side(split.yes, answer === true), no: side(split.no, answer === false) };
}

/** Corrects a split that says no to a missing value, by asking the real comparison. */
export function withMissing(
  field: Field,
  split: Split,
  answerFor: (value: unknown) => boolean | undefined,
): Split {
  const [ifNull, ifUndefined] = [answerFor(null), answerFor(undefined)];
  const correct = (given: Split, type: ValueType, answer: boolean | undefined): Split =>
    answer === false
      ? given
      : answer
        ? except(given, field.is(type), true)
        : { ...given, no: and([given.no, not(field.is(type))]) };
  return ifNull === ifUndefined
    ? correct(split, "missing", ifNull)
    : correct(correct(split, "null", ifNull), "undefined", ifUndefined);
}

const OPPOSITES: Readonly<Record<Order, Order>> = { lt: "gte", lte: "gt", gt: "lte", gte: "lt" };

export function ordered(field: Field, op: Order, given: unknown): Split {
  const narrow = narrowed(given);
  const bound = isBigNumber(narrow) ? decimalOf(narrow) : narrow;
  if (typeof bound === "string" && ((isNumeral(bound) && !isDecimalText(bound)) || !hasOneOrder(bound)))
    throw new Inexpressible(
      "it orders by a text that is a numeral in an unusual form, or that has characters from U+D800 on",
    );
  if (isMissing(bound) || !areOrderable(bound, bound)) return THROWS;
  const value = typeof bound === "string" ? bound : plainZero(Number(bound));
  if (Number.isNaN(value)) return THROWS;
  // A date stands in a filter as a number, which would order numerals too.
  const by = (order: Order): Where =>
    and([field.test({ op: order, value }), !types.isDate(bound) || not(field.is("string"))]);
  if (value !== Infinity && value !== -Infinity) return { yes: by(op), no: by(OPPOSITES[op]) };
  const always = { yes: field.test({ op: "lte", value: Number.MAX_VALUE }), no: false };
  return op.startsWith("l") === value > 0 ? always : negated(always);
}

/** Whether a list has an entry that passes. One that passes outweighs one that throws. */
export function someEntry(list: Field, { yes, no }: Split): Split {
  return { yes: list.some(yes), no: and([list.is("list"), not(list.some(not(no)))]) };
}

/** The same, for entries that are known. */
export const anyOf = (splits: readonly Split[]): Split => ({
  yes: or(splits.map(({ yes }) => yes)),
  no: and(splits.map(({ no }) => no)),
});
