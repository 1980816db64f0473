import { checkOptions, FUNCTION, type OptionType, refuseOption } from "../app-code/option-checks.js";
import { type FieldTest, type Filter, numbersOf } from "../core/filter.js";
import { type Formula, fold } from "../core/formula.js";
import { toExpression, withVirtualId } from "./mongo-expression.js";
import { checkStored, type MongooseSchema } from "./mongoose-schema.js";
import { readFilter } from "./read-filter.js";

type Query = Record<string, unknown>;

interface MongoOptions {
  /** The driver's class. With it, an index can find the ids that `same()` and scoped roles look for. */
  ObjectId?: (new (hex: string) => unknown) | undefined;
  /** A Mongoose model's. With it, a rule that reads a virtual field or a populated reference is an error. */
  schema?: MongooseSchema | undefined;
}

const SCHEMA: OptionType = {
  expected: "a Mongoose schema, such as Post.schema",
  accepts: (value) => typeof Object(value).virtualpath === "function",
};

const HEX_ID = /^[\da-f]{24}$/;

/** Every value that has this text as an id, or `undefined` if we cannot make them all. */
function formsOf(text: string, { ObjectId }: MongoOptions): unknown[] | undefined {
  if (HEX_ID.test(text)) return ObjectId && [text, new ObjectId(text)];
  const isLong = /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
  return isLong ? undefined : [text, ...numbersOf(text)];
}

function candidatesOfTest(
  test: FieldTest,
  above: readonly string[],
  options: MongoOptions,
): Query | undefined {
  const path = [...above, ...test.field];
  if (test.op === "some") return candidatesOf(test.where, path, options);
  if (test.op === "in") return { [path.join(".")]: { $in: [...test.values] } };
  const forms = test.op === "id" && test.values.map((text) => formsOf(text, options));
  return forms && !forms.includes(undefined) ? { [path.join(".")]: { $in: forms.flat() } } : undefined;
}

/** A plain query, which an index can serve, for the documents that pass and perhaps others. */
function candidatesOf(
  formula: Formula<FieldTest>,
  above: readonly string[],
  options: MongoOptions,
): Query | undefined {
  if (typeof formula === "boolean" || "not" in formula) return undefined;
  if ("op" in formula) return candidatesOfTest(formula, above, options);
  const parts = ("and" in formula ? formula.and : formula.or).map((part) =>
    candidatesOf(part, above, options),
  );
  if ("or" in formula) return parts.includes(undefined) ? undefined : { $or: parts };
  const known = parts.filter((part) => part !== undefined);
  return known.length > 1 ? { $and: known } : known[0];
}

const readsId = (formula: Formula<FieldTest>): boolean =>
  fold<FieldTest, boolean>(formula, {
    constant: () => false,
    and: (parts) => parts.includes(true),
    or: (parts) => parts.includes(true),
    not: (part) => part,
    test: (test) => test.field.at(-1) === "id" || (test.op === "some" && readsId(test.where)),
  });

/**
 * A query for MongoDB or Mongoose that matches exactly the documents for which `can` is true.
 * @example const posts = await db.collection("posts").find(toMongo(filter, { ObjectId })).toArray();
 */
export function toMongo(filter: Filter, options: MongoOptions = {}): Record<string, unknown> {
  checkOptions("toMongo()", options, { ObjectId: FUNCTION, schema: SCHEMA }, refuseOption);
  const formula = readFilter(filter);
  if (typeof formula === "boolean") return formula ? {} : { $and: [{ _id: { $in: [] } }] };
  if (options.schema) checkStored(formula, options.schema);
  const candidates = candidatesOf(formula, [], options);
  // With no schema to tell, `id` may be Mongoose's virtual one, and a deny on it must still apply.
  const expression =
    !options.schema && readsId(formula)
      ? { $and: [toExpression(formula), toExpression(formula, withVirtualId)] }
      : toExpression(formula);
  // Mongoose casts the values in an expression to its schema's types, but not those inside $let.
  const exact = { $expr: { $let: { vars: {}, in: expression } } };
  return { $and: candidates ? [candidates, exact] : [exact] };
}
