import { DECIMAL_TEXT } from "../core/decimals.js";
import {
  booleansOf,
  type FieldTest,
  inexact,
  numbersOf,
  type Order,
  timesOf,
  type ValueType,
} from "../core/filter.js";
import type { Formula } from "../core/formula.js";
import { foldId, isCaselessId } from "../core/hex-ids.js";
import { checkComparable } from "./comparable-types.js";
import { joined } from "./mongo-table.js";
import type { Shape } from "./mongoose-schema.js";
import { decimalBound, decimalsAmong, doubleBound, unpadded } from "./number-bounds.js";

// MongoDB's query operators look inside arrays, and take a missing field for null. Its expressions do neither.

type Expression = unknown;

/** Where a formula stands in the whole. */
interface Place {
  /** The document, or the entry of a list. */
  readonly holder: string;
  readonly shape: Shape;
  readonly isNegated: boolean;
  /** Reads an `id` that is not stored as Mongoose does: it is the text of `_id`. */
  readonly hasVirtualId: boolean;
}

const NUMBERS = ["double", "int", "long"];
const DECIMAL_DIGITS = 34;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;
const BSON_TYPES: Readonly<Record<ValueType, string[]>> = {
  null: ["null"],
  undefined: ["missing", "undefined"],
  missing: ["null", "missing", "undefined"],
  string: ["string"],
  number: [...NUMBERS, "decimal"],
  date: ["date"],
  objectId: ["objectId"],
  list: ["array"],
  object: ["object"],
};

const hasType = (value: Expression, types: readonly string[]): Expression => ({
  $in: [{ $type: value }, types],
});

/** `$and` may evaluate all of its parts, and most operators fail on a value of the wrong type. */
const ifType = (value: Expression, types: string[], test: Expression): Expression => ({
  $cond: [hasType(value, types), test, false],
});

const anyEntry = (list: Expression, name: string, test: Expression): Expression => ({
  $anyElementTrue: [{ $map: { input: list, as: name, in: test } }],
});

/** A string that starts with `$` would be read as a field. */
const literal = ($literal: unknown): Expression => ({ $literal });

const bind = (name: string, value: Expression, body: Expression): Expression => ({
  $let: { vars: { [name]: value }, in: body },
});

/** `$in` follows a collection's collation, so what it finds is compared again by its bytes. */
function amongStrings(text: Expression, values: readonly unknown[]): Expression {
  const isSame = (other: Expression): Expression => ({
    $and: [
      { $eq: [{ $indexOfBytes: [text, other] }, 0] },
      { $eq: [{ $strLenBytes: text }, { $strLenBytes: other }] },
    ],
  });
  if (values.length === 1) return isSame(literal(values[0]));
  const isAmong = {
    $cond: [{ $in: [text, "$$texts"] }, anyEntry("$$texts", "text", isSame("$$text")), false],
  };
  return bind("texts", literal(values), isAmong);
}

function among(value: Expression, values: readonly unknown[]): Expression[] {
  const strings = values.filter((one) => typeof one === "string");
  const others = values.filter((one) => typeof one !== "string");
  return [
    ...(strings.length > 0 ? [ifType(value, ["string"], amongStrings(value, strings))] : []),
    ...(others.length > 0
      ? [ifType(value, [...NUMBERS, "bool", "date"], { $in: [value, literal(others)] })]
      : []),
  ];
}

/** A double would be compared by its binary value, which for 0.1 is no decimal's. */
function amongDecimals(value: Expression, numbers: readonly number[]): Expression[] {
  const decimals = { $map: { input: literal(numbers.map(String)), in: { $toDecimal: "$$this" } } };
  return numbers.length > 0 ? [ifType(value, ["decimal"], { $in: [value, decimals] })] : [];
}

const hasId = (value: Expression, texts: readonly string[]): Expression[] => [
  ifType(value, ["string", "objectId", "long", "decimal"], amongStrings({ $toString: value }, texts)),
  ...among(value, texts.flatMap(numbersOf)),
];

function hasText(value: Expression, texts: readonly string[]): Expression[] {
  const [booleans, dates] = [texts.flatMap(booleansOf), texts.flatMap(timesOf).map((time) => new Date(time))];
  const ids = texts.filter(isCaselessId).map(foldId);
  const inAnyCase = (text: Expression): Expression[] =>
    ids.length > 0 ? [ifType(text, ["string"], amongStrings({ $toLower: text }, ids))] : [];
  const hasAnyId = (id: Expression): Expression[] => [...hasId(id, texts.map(foldId)), ...inAnyCase(id)];
  const first = { $arrayElemAt: [value, 0] };
  const isOnly = {
    $or: [...among(first, [...texts, ...texts.flatMap(numbersOf), ...booleans]), ...inAnyCase(first)],
  };
  return [
    ...hasAnyId(value),
    ...among(value, [...booleans, ...dates, ...texts.flatMap(unpadded)]),
    ...amongDecimals(value, [...texts.flatMap(numbersOf), ...texts.flatMap(unpadded)]),
    ifType(value, ["object"], { $let: { vars: { holder: value }, in: { $or: hasAnyId("$$holder._id") } } }),
    ifType(value, ["array"], { $and: [{ $eq: [{ $size: value }, 1] }, isOnly] }),
  ];
}

function search(op: string, text: Expression, sought: string): Expression {
  const start =
    op === "endsWith" ? { $max: [0, { $subtract: [{ $strLenBytes: text }, Buffer.byteLength(sought)] }] } : 0;
  return { [op === "startsWith" ? "$eq" : "$gte"]: [{ $indexOfBytes: [text, literal(sought), start] }, 0] };
}

function order(op: Order, value: Expression, bound: number | string, rule: string): Expression {
  const compare = (left: Expression, right: Expression, by = op): Expression => ({
    [`$${by}`]: [left, right],
  });
  const decimal = decimalBound(bound);
  if (decimal === undefined) return ifType(value, ["string"], compare(value, literal(bound)));
  if (decimal.replace(/^[-0.]+|\./g, "").replace(/0+$/, "").length > DECIMAL_DIGITS)
    throw inexact(
      rule,
      `it orders by a number of over ${DECIMAL_DIGITS} digits, which MongoDB cannot hold. Round it`,
    );
  const exact = { $toDecimal: literal(String(bound)) };
  const [doubleOp, double] = doubleBound(op, decimal);
  // MongoDB puts NaN before every number. A decimal that is infinite has no order in a condition.
  const [least, most] = [{ $toDouble: "-Infinity" }, { $toDouble: "Infinity" }];
  const isNumeral = { $regexMatch: { input: value, regex: DECIMAL_TEXT.source.replace("$", "\\z") } };
  const numeral = { $convert: { input: value, to: "decimal", onError: null } };
  const asText = typeof bound === "string" && compare(value, literal(bound));
  return {
    $or: [
      ifType(value, ["double"], {
        $and: [{ $gte: [value, least] }, compare(value, literal(double), doubleOp)],
      }),
      ifType(value, ["int", "long", "decimal"], {
        $and: [{ $gt: [value, least] }, { $lt: [value, most] }, compare(value, exact)],
      }),
      ifType(value, ["string"], {
        $cond: [isNumeral, ifType(numeral, ["decimal"], compare(numeral, exact)), asText],
      }),
      typeof bound === "number" && ifType(value, ["date"], compare({ $toLong: value }, literal(bound))),
    ],
  };
}

/** A UUID is stored as bytes, and a condition sees it as it sees an ObjectId. */
function testOfUuid(test: FieldTest, value: Expression, { cast }: Shape): Expression {
  if (test.op === "is" && test.value === "objectId") return hasType(value, ["binData"]);
  if (test.op !== "id" && test.op !== "text") return undefined;
  return { $in: [value, literal(test.values.filter((text) => UUID.test(text)).map((text) => cast?.(text)))] };
}

function testOf(test: FieldTest, value: Expression, shape: Shape, place: Place): Expression {
  const onUuid = shape.type === "UUID" && testOfUuid(test, value, shape);
  if (onUuid) return onUuid;
  switch (test.op) {
    case "is":
      return hasType(value, BSON_TYPES[test.value]);
    case "in":
      return { $or: [...among(value, test.values), ...amongDecimals(value, decimalsAmong(test))] };
    case "id":
      return { $or: hasId(value, test.values) };
    case "text":
      return { $or: hasText(value, test.values) };
    case "some": {
      const inEntry = { ...place, holder: "$$entry", shape: shape.entry(test.rule) };
      return ifType(value, ["array"], anyEntry(value, "entry", write(test.where, inEntry)));
    }
    case "startsWith":
    case "endsWith":
    case "includes":
      return ifType(value, ["string"], search(test.op, value, test.value));
    default:
      return order(test.op, value, test.value, test.rule);
  }
}

/** A dotted path would go on through an array, where JavaScript finds nothing. */
function fieldOf(holder: Expression, name: string, shape: Shape, { hasVirtualId }: Place): Expression {
  const pathTo = (key: string): string => (holder === "$$ROOT" ? `$${key}` : `$$holder.${key}`);
  const [stored, id] = [pathTo(name), pathTo("_id")];
  const ifMissing = (other: Expression): Expression => ({
    $cond: [hasType(stored, ["missing"]), other, stored],
  });
  let value: Expression = stored;
  if (shape.type === "Nested") value = ifMissing(literal({}));
  else if (shape.fallback !== undefined) value = ifMissing(literal(shape.fallback));
  else if (hasVirtualId && name === "id")
    value = ifMissing({
      $cond: [hasType(id, ["objectId", "string", ...NUMBERS]), { $toString: id }, stored],
    });
  if (holder === "$$ROOT") return value;
  return bind("holder", holder, { $cond: [hasType("$$holder", ["object"]), value, "$$REMOVE"] });
}

/** Whether the app sees another value than the query: one that Mongoose converts, or bytes that may be an id. */
function isUnreadable(test: FieldTest, value: Expression, { storedTypes }: Shape): Expression {
  if (storedTypes) return { $not: [hasType(value, [...storedTypes, ...BSON_TYPES.missing])] };
  return (test.op === "id" || test.op === "text") && hasType(value, ["binData"]);
}

function writeTest(test: FieldTest, place: Place): Expression {
  let { shape } = place;
  let read: Expression = place.holder;
  for (const name of test.field) {
    shape = shape.field(name, test.rule);
    read = fieldOf(read, name, shape, place);
  }
  // Mongoose gives an object also for a nested path that is null, though with no defaults in it.
  if (shape.type === "Nested") read = { $cond: [hasType(read, ["null"]), literal({}), read] };
  if (shape.type) checkComparable(test, place.isNegated, shape.path, shape.type);
  const value = typeof read === "string" ? read : "$$value";
  const exact = testOf(test, value, shape, place);
  // Under `not`, to pass is to be left out. So no such value gets past a deny.
  const unreadable = place.isNegated && isUnreadable(test, value, shape);
  const passes = unreadable ? { $or: [exact, unreadable] } : exact;
  return value === read ? passes : bind("value", read, passes);
}

function write(formula: Formula<FieldTest>, place: Place): Expression {
  if (typeof formula === "boolean") return formula;
  if ("op" in formula) return writeTest(formula, place);
  if ("not" in formula) return { $not: [write(formula.not, { ...place, isNegated: !place.isNegated })] };
  const written = (parts: readonly Formula<FieldTest>[]) => parts.map((part) => write(part, place));
  return "and" in formula ? joined("$and", written(formula.and)) : joined("$or", written(formula.or));
}

export const toExpression = (formula: Formula<FieldTest>, shape: Shape, hasVirtualId = false): Expression =>
  write(formula, { holder: "$$ROOT", shape, isNegated: false, hasVirtualId });
