import { isInstance } from "../conditions/orm-models.js";
import { LIMITS } from "../core/limits.js";
import { type Fields, isObject, isPlainObject, ownField } from "../support/fields.js";
import { type FieldPath, stepsOf } from "./fields.js";

// Reads a request's body as a list of writes. Whatever is not understood is taken to write everything.

export interface Write {
  readonly key: string;
  readonly path: FieldPath;
  readonly value: unknown;
  /** MongoDB's, such as `$inc`. */
  readonly operator?: string;
}

/** MongoDB's update operators, each of which replaces or changes the fields that it names. */
const OPERATORS = new Set(
  `$set $setOnInsert $unset $inc $mul $min $max $currentDate $bit $push $addToSet $pop $pull $pullAll $rename`.split(
    " ",
  ),
);

/** A merge that follows one of these can reach any field. */
const ESCAPES = ["__proto__", "constructor", "prototype"];

const LINKS = ["connect", "disconnect", "set"];

/** Prisma's writes through a relation. */
export const NESTED_WRITES: ReadonlySet<string> = new Set([
  ...LINKS,
  ..."create createMany connectOrCreate update updateMany upsert delete deleteMany".split(" "),
]);

/** Gives `undefined` for a key that is no plain path. */
export function pathOfKey(key: unknown): FieldPath | undefined {
  const steps = typeof key === "string" ? stepsOf(key) : [];
  const isPlain = steps.every(
    (step, at) => !ESCAPES.includes(step) && (step === "$" ? at > 0 : step[0] !== "$"),
  );
  return isPlain && steps.length > 0 ? steps : undefined;
}

function writeOf(key: unknown, value: unknown, operator?: string): Write | undefined {
  const path = pathOfKey(key);
  return path && { key: key as string, path, value, ...(operator && { operator }) };
}

function writesOfOperator(operator: string, operand: unknown): (Write | undefined)[] {
  if (!isPlainObject(operand)) return [undefined];
  return Object.entries(operand).flatMap(([key, value]) => [
    writeOf(key, value, operator),
    ...(operator === "$rename" ? [writeOf(value, undefined, operator)] : []),
  ]);
}

/** The writes to each record that a body describes, or `undefined` if it may write anything. */
export function writesOf(body: unknown): Write[][] | undefined {
  if (body === undefined || body === null || body === "") return [];
  const isList = Array.isArray(body);
  const records = (isList ? body : [body]).map((entry: unknown) => {
    // In a list, a JSON Patch names its field in a value, and an operator makes a pipeline, which can copy any field.
    if (!isPlainObject(entry) || (isList && "op" in entry && "path" in entry)) return [undefined];
    return Object.entries(entry).flatMap(([key, value]) =>
      !isList && OPERATORS.has(key) ? writesOfOperator(key, value) : [writeOf(key, value)],
    );
  });
  return records.some((writes) => writes.includes(undefined)) ? undefined : (records as Write[][]);
}

/** The other fields that an ORM or a database may take a write for. */
export function aliasesOf({ key, path, operator }: Write, item: Fields | undefined): FieldPath[] {
  const [name = ""] = path;
  const relation = /^(.+?)(?:Id|ID|_id)s?$/.exec(name)?.[1];
  const declared = isInstance(item) && ownField(ownField(item.schema, "aliases"), key);
  // MySQL reads `posts.authorId` as the table's own column. MongoDB's paths into a list have a position.
  const isQualified = !operator && path.length > 1 && !path.some((step) => /^(?:\d+|\$)$/.test(step));
  return [
    [`${name}Id`],
    ...(relation ? [[relation], [`${relation}s`]] : []),
    ...(typeof declared === "string" ? [stepsOf(declared)] : []),
    ...(isQualified ? [path.slice(-1)] : []),
  ];
}

const isFlat = (value: unknown, depth: number): boolean =>
  !isObject(value) ||
  (depth < LIMITS.fieldDepth &&
    Object.entries(value).every(([key, inner]) => !NESTED_WRITES.has(key) && isFlat(inner, depth + 1)));

/** Whether this is a write through a Prisma relation of which we cannot tell what it sets in the record. */
export function hasUnknownTarget({ key, value }: Write, item: Fields | undefined): boolean {
  const entries = isPlainObject(value) ? Object.entries(value) : [];
  if (entries.length === 0 || !entries.every(([verb]) => NESTED_WRITES.has(verb))) return false;
  // Flags such as `{ create: true, delete: false }` are data.
  if (entries.some(([verb, operand]) => typeof operand === "boolean" && !/^d/.test(verb))) return false;
  const hasOwnKey = item !== undefined && (`${key}Id` in item || `${key}_id` in item);
  // `set` gives a column its value, and a list of links is stored in the other table.
  return !entries.every(([verb, operand]) => {
    if (verb === "set" || (LINKS.includes(verb) && (hasOwnKey || Array.isArray(operand)))) return true;
    // So are rows of a list, unless they go on through a relation of their own, which may lead back here.
    const isToMany = Array.isArray(operand) || verb.endsWith("Many");
    return (
      isToMany &&
      [operand]
        .flat()
        .every((row) => !isPlainObject(row) || Object.values(row).every((part) => isFlat(part, 0)))
    );
  });
}
