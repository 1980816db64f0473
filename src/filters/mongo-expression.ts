import { booleansOf, type FieldTest, numbersOf, timesOf, type ValueType } from "../core/filter.js";
import { type Formula, fold } from "../core/formula.js";
import { foldId, isCaselessId } from "../core/hex-ids.js";

// MongoDB's query operators look inside arrays, and take a missing field for null. Its expressions do neither.

type Expression = unknown;
type FieldReader = (field: readonly string[], depth: number) => Expression;

const NUMBERS = ["double", "int", "long"];
const BSON_TYPES: Readonly<Record<ValueType, string[]>> = {
  null: ["null"],
  undefined: ["missing", "undefined"],
  missing: ["null", "missing", "undefined"],
  string: ["string"],
  number: NUMBERS,
  date: ["date"],
  objectId: ["objectId"],
  list: ["array"],
  object: ["object"],
};

const hasType = (value: Expression, types: string[]): Expression => ({ $in: [{ $type: value }, types] });

/** `$and` may evaluate all of its parts, and most operators fail on a value of the wrong type. */
const ifType = (value: Expression, types: string[], test: Expression): Expression => ({
  $cond: [hasType(value, types), test, false],
});

const anyEntry = (list: Expression, name: string, test: Expression): Expression => ({
  $anyElementTrue: [{ $map: { input: list, as: name, in: test } }],
});

/** A string that starts with `$` would be read as a field. */
const literal = ($literal: unknown): Expression => ({ $literal });

/** `$in` follows a collection's collation, so what it finds is compared again by its bytes. */
function amongStrings(text: Expression, values: readonly unknown[]): Expression {
  const isSame = {
    $and: [
      { $eq: [{ $indexOfBytes: [text, "$$text"] }, 0] },
      { $eq: [{ $strLenBytes: text }, { $strLenBytes: "$$text" }] },
    ],
  };
  return { $cond: [{ $in: [text, literal(values)] }, anyEntry(literal(values), "text", isSame), false] };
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
    ...among(value, [...booleans, ...dates]),
    ifType(value, ["object"], { $let: { vars: { holder: value }, in: { $or: hasAnyId("$$holder._id") } } }),
    ifType(value, ["array"], { $and: [{ $eq: [{ $size: value }, 1] }, isOnly] }),
  ];
}

function search(op: string, text: Expression, sought: string): Expression {
  const start =
    op === "endsWith" ? { $max: [0, { $subtract: [{ $strLenBytes: text }, Buffer.byteLength(sought)] }] } : 0;
  return { [op === "startsWith" ? "$eq" : "$gte"]: [{ $indexOfBytes: [text, literal(sought), start] }, 0] };
}

function testOf(test: FieldTest, value: Expression, depth: number, read: FieldReader): Expression {
  switch (test.op) {
    case "is":
      return hasType(value, BSON_TYPES[test.value]);
    case "in":
      return { $or: among(value, test.values) };
    case "id":
      return { $or: hasId(value, test.values) };
    case "text":
      return { $or: hasText(value, test.values) };
    case "some":
      return ifType(
        value,
        ["array"],
        anyEntry(value, `entry${depth + 1}`, toExpression(test.where, read, depth + 1)),
      );
    case "startsWith":
    case "endsWith":
    case "includes":
      return ifType(value, ["string"], search(test.op, value, test.value));
    default: {
      const compare = (left: Expression): Expression => ({ [`$${test.op}`]: [left, literal(test.value)] });
      if (typeof test.value === "string") return ifType(value, ["string"], compare(value));
      // MongoDB puts NaN before every number.
      const isNumber = { $gte: [value, { $toDouble: "-Infinity" }] };
      return {
        $or: [
          ifType(value, NUMBERS, { $and: [isNumber, compare(value)] }),
          ifType(value, ["date"], compare({ $toLong: value })),
        ],
      };
    }
  }
}

/** A dotted path would go on through an array, where JavaScript finds nothing. */
function valueAt(field: readonly string[], depth: number): Expression {
  const pathTo = (length: number): string =>
    depth === 0
      ? `$${field.slice(0, length).join(".")}`
      : [`$$entry${depth}`, ...field.slice(0, length)].join(".");
  const holders = field.map((_name, length) => length).filter((length) => depth > 0 || length > 0);
  if (holders.length === 0) return pathTo(field.length);
  const areObjects = { $and: holders.map((length) => hasType(pathTo(length), ["object"])) };
  return { $cond: [areObjects, pathTo(field.length), "$$REMOVE"] };
}

/** Reads an `id` that is not stored as Mongoose does: it is the text of `_id`. */
export const withVirtualId: FieldReader = (field, depth) => {
  const stored = valueAt(field, depth);
  if (field.at(-1) !== "id") return stored;
  const own = valueAt(field.with(-1, "_id"), depth);
  const isVirtual = {
    $and: [hasType(stored, ["missing"]), hasType(own, ["objectId", "string", ...NUMBERS])],
  };
  return { $cond: [isVirtual, { $toString: own }, stored] };
};

/** `depth` counts the lists around the formula. */
export function toExpression(
  formula: Formula<FieldTest>,
  read: FieldReader = valueAt,
  depth = 0,
): Expression {
  return fold<FieldTest, Expression>(formula, {
    constant: (value) => value,
    and: ($and) => ({ $and }),
    or: ($or) => ({ $or }),
    not: (part) => ({ $not: [part] }),
    test: (test) => testOf(test, read(test.field, depth), depth, read),
  });
}
