import { isPaddedNumber } from "../conditions/numbers.js";
import { exactNumber, isDecimalText, toDecimal } from "../core/decimals.js";
import {
  booleansOf,
  type FieldTest,
  type FilterValue,
  inexact,
  numbersOf,
  type Order,
  type TextSearch,
  timesOf,
} from "../core/filter.js";
import { and, type Formula, not, or, substitute } from "../core/formula.js";
import { foldId, isCaselessId } from "../core/hex-ids.js";
import { didYouMean } from "../support/nearest.js";
import type { JsonPart, Relation, Scalar, Stored } from "./columns.js";

// Once a field's type is known, most tests are settled, and the others compare values of that one type. So no database
// is ever left to convert one.

/** Each but `null` is false for NULL. A date's bound is in milliseconds. */
export type ScalarTest = { readonly scalar: Scalar; readonly rule: string } & (
  | { readonly op: "null" }
  | { readonly op: "in"; readonly values: readonly FilterValue[] }
  /** The values are UUIDs or ObjectIds' texts, in lower case. */
  | { readonly op: "inAnyCase"; readonly values: readonly string[] }
  | { readonly op: Order; readonly value: number | string }
  | { readonly op: TextSearch; readonly value: string }
);

export type RelationTest = { readonly relation: Relation; readonly rule: string } & (
  | { readonly op: "exists"; readonly where: Formula<ColumnTest> }
  | { readonly op: "nullArray" }
);

export type ColumnTest = ScalarTest | RelationTest;
type Where = Formula<ColumnTest>;

const FIRST_TIME = Date.parse("0001-01-02T00:00:00Z");
const LAST_TIME = Date.parse("9999-12-31T00:00:00Z");

const isNull = (scalar: Scalar, rule: string): Where => scalar.nullable && { op: "null", scalar, rule };

/** A column may keep microseconds, which a Date drops. So each bound is the start of a millisecond. */
function dateOrder(scalar: Scalar, rule: string, op: Order, time: number): Where {
  const isAfter = op.startsWith("g");
  const value = op === "gt" || op === "lte" ? Math.floor(time) + 1 : Math.ceil(time);
  if (value >= FIRST_TIME && value <= LAST_TIME) return { op: isAfter ? "gte" : "lt", value, scalar, rule };
  return isAfter === value < FIRST_TIME && not(isNull(scalar, rule));
}

/** `10` for `"10.00"`, which a condition does not tell from it. */
const paddedNumbersOf = (text: string): number[] =>
  isPaddedNumber(text, Number(text)) ? [Number(text)] : [];

const isOrder = (test: FieldTest): test is FieldTest & { op: Order } => /^[lg]te?$/.test(test.op);

/** MySQL's widest decimal. */
const FITS_DECIMAL = /^-?\d{1,35}(?:\.\d{1,30})?$/;

/** A column of decimals or big integers. The values of its tests are decimals' texts. */
function onBigNumber(test: FieldTest, scalar: Scalar): Where {
  const { rule } = test;
  if (test.op === "is") return onScalar(test, scalar);
  if (isOrder(test)) {
    // A bound of Infinity. NaN is not NULL, and yet not below it.
    if (test.op === "lte" && test.value === Number.MAX_VALUE)
      return or((["lt", "gte"] as const).map((op) => ({ op, value: "0", scalar, rule })));
    const value = toDecimal(String(test.value));
    if (value && FITS_DECIMAL.test(value)) return { op: test.op, value, scalar, rule };
    throw inexact(
      rule,
      `it orders "${scalar.column}" by a value with over 35 digits before the point or 30 after it`,
    );
  }
  // `"10.00"` is not `"10"`, though the two are one number. Which of them a record has is up to the driver.
  if (scalar.storage === "decimal")
    throw inexact(
      rule,
      `the decimal "${scalar.column}" can only be ordered. Compare it with <= and >=, or declare it "string" if it is an id`,
    );
  if (!("values" in test)) return false;
  const texts =
    test.op === "in"
      ? test.values.flatMap((value) => (typeof value === "number" ? (toDecimal(String(value)) ?? []) : []))
      : test.values;
  const values = texts.filter((text) => /^(?:0|-?[1-9]\d{0,34})$/.test(text));
  return values.length > 0 && { op: "in", values, scalar, rule };
}

const JSON_TYPES: Readonly<Record<string, string[]>> = { missing: ["null", "undefined"], list: ["array"] };

/** A value inside JSON may have any type, so a test is put to each that it can be. */
function onJson(test: FieldTest, column: Scalar, path: readonly string[]): Where {
  const { rule } = test;
  const read = (reading: JsonPart["reading"], ...more: string[]): Scalar => ({
    ...column,
    type: reading === "type" ? "string" : reading === "decimal" ? "number" : reading,
    storage: reading === "decimal" ? reading : undefined,
    nullable: true,
    json: { path: [...path, ...more], reading },
  });
  const is = (type: string, ...more: string[]): Where => ({
    op: "in",
    values: JSON_TYPES[type] ?? [type],
    scalar: read("type", ...more),
    rule,
  });
  const asAny = (readings: readonly JsonPart["reading"][], ...more: string[]): Where =>
    or(readings.map((reading) => onScalar(test, read(reading, ...more))));
  if (test.op === "is") return is(test.value);
  if (test.op === "some" || (isOrder(test) && isDecimalText(test.value)))
    throw inexact(
      rule,
      `inside the JSON of "${column.column}", a query cannot search a list or order by a numeral's text. Use a relation, an array or a number`,
    );
  if (isOrder(test))
    return typeof test.value === "number" ? onBigNumber(test, read("decimal")) : asAny(["string"]);
  const scalars = ["string", "number", "boolean"] as const;
  if (test.op !== "text") return asAny(scalars);
  return or([
    asAny(scalars),
    and([is("list"), is("undefined", "1"), asAny(scalars, "0")]),
    asAny(["string", "number"], "_id"),
  ]);
}

function onScalar(test: FieldTest, scalar: Scalar): Where {
  const { rule } = test;
  const { type } = scalar;
  const isIn = (values: readonly FilterValue[]): Where =>
    values.length > 0 && { op: "in", values, scalar, rule };
  switch (test.op) {
    case "is":
      if (test.value === "null" || test.value === "missing") return isNull(scalar, rule);
      return test.value === type && not(isNull(scalar, rule));
    case "in":
      return isIn(test.values.filter((value) => typeof value === type));
    case "id":
    case "text":
      if (type === "string" && test.op === "text") {
        const values = test.values.filter(isCaselessId).map(foldId);
        return or([
          isIn(test.values.filter((text) => !isCaselessId(text))),
          values.length > 0 && { op: "inAnyCase", values, scalar, rule },
        ]);
      }
      if (type === "number" && test.op === "text")
        return isIn([...test.values.flatMap(numbersOf), ...test.values.flatMap(paddedNumbersOf)]);
      if (type === "string" || type === "number")
        return isIn(type === "string" ? test.values : test.values.flatMap(numbersOf));
      if (test.op === "id") return false;
      if (type === "boolean") return isIn(test.values.flatMap(booleansOf));
      return or(
        test.values
          .flatMap(timesOf)
          .map((time) => and([dateOrder(scalar, rule, "gte", time), dateOrder(scalar, rule, "lte", time)])),
      );
    case "some":
      return false;
    case "startsWith":
    case "endsWith":
    case "includes":
      return (
        type === "string" &&
        (test.value ? { op: test.op, value: test.value, scalar, rule } : not(isNull(scalar, rule)))
      );
    default:
      if (type === "string" && typeof test.value === "number")
        throw inexact(
          rule,
          `it orders the string "${scalar.column}" by a number or a date. Compare it with a text, or give it another type`,
        );
      if (isDecimalText(test.value)) {
        const value = exactNumber(toDecimal(test.value) as string);
        if (type === "number" && value !== undefined) return { op: test.op, value, scalar, rule };
        throw inexact(
          rule,
          `it orders "${scalar.column}" by a decimal that its type cannot hold. Declare it "decimal" or "bigint"`,
        );
      }
      if (type === "number" && test.op === "lte" && test.value === Number.MAX_VALUE)
        return not(isNull(scalar, rule));
      if (type === "date" && typeof test.value === "number")
        return dateOrder(scalar, rule, test.op, test.value);
      return typeof test.value === type && { op: test.op, value: test.value, scalar, rule };
  }
}

const asksFor = (test: FieldTest, ...types: string[]): boolean =>
  test.op === "is" && types.includes(test.value);

function onList(test: FieldTest, relation: Relation): Where {
  const { rule } = test;
  const isAbsent: Where = relation.kind === "array" && { op: "nullArray", relation, rule };
  if (test.op === "some") return exists(relation, rule, resolve(test.where, relation.entry));
  if (test.op === "text" && relation.entry.kind === "scalar")
    throw inexact(rule, `it compares the list "${relation.name}" with one value. Use includes()`);
  return asksFor(test, "list") ? not(isAbsent) : asksFor(test, "null", "missing") && isAbsent;
}

const exists = (relation: Relation, rule: string, where: Where): Where =>
  where !== false && { op: "exists", relation, where, rule };

function onOne(test: FieldTest, relation: Relation, path: readonly string[]): Where {
  const isThere = !relation.nullable || exists(relation, test.rule, true);
  if (path.length === 0)
    return asksFor(test, "object") ? isThere : asksFor(test, "null", "missing") && not(isThere);
  const where = onPath(test, relation.entry, path);
  const inRow = where === true ? isThere : exists(relation, test.rule, where);
  return or([inRow, asksFor(test, "undefined", "missing") && not(isThere)]);
}

function onPath(test: FieldTest, stored: Stored, path: readonly string[]): Where {
  const [name, ...rest] = path;
  if (stored.kind === "one") return onOne(test, stored, path);
  if (stored.kind === "scalar" && stored.storage === "json") return onJson(test, stored, path);
  if (name === undefined) {
    if (stored.kind === "scalar" && stored.storage && stored.type === "number")
      return onBigNumber(test, stored);
    if (stored.kind === "row") return asksFor(test, "object");
    return stored.kind === "scalar" ? onScalar(test, stored) : onList(test, stored);
  }
  const fields = stored.kind === "row" ? stored.fields : new Map<string, Stored>();
  const inner = fields.get(name);
  if (inner) return onPath(test, inner, rest);
  const hint = didYouMean(name, fields.keys()).replace(/^ Did(.*)\?$/, " (did$1?)");
  throw inexact(test.rule, `it reads "${test.field.join(".")}", which is not in "columns"${hint}`);
}

export const resolve = (formula: Formula<FieldTest>, stored: Stored): Where =>
  substitute(formula, (test) => onPath(test, stored, test.field));
