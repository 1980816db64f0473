import { foldId } from "../core/hex-ids.js";
import { idText } from "../core/ids.js";
import { LIMITS } from "../core/limits.js";
import { type Fields, isPlainObject } from "../support/fields.js";
import { type PermittedFields, stepsOf } from "./fields.js";

// What a request's body may write. Whatever is not understood is taken to write all that it stands in.

/** MongoDB's update operators, each of which replaces or changes the fields that it names. */
const OPERATORS = new Set(
  `$set $setOnInsert $unset $inc $mul $min $max $currentDate $bit $push $addToSet $pop $pull $pullAll $rename`.split(
    " ",
  ),
);

/** A merge that follows one of these can reach any field. */
const ESCAPES = ["__proto__", "constructor", "prototype"];

/** The fields under a key, or `undefined` for a key that is no plain path. */
function under(fields: PermittedFields, key: unknown): PermittedFields | undefined {
  const steps = typeof key === "string" ? stepsOf(key) : [];
  const isPlain = steps.every(
    (step, at) => !ESCAPES.includes(step) && (step === "$" ? at > 0 : step[0] !== "$"),
  );
  return isPlain && steps.length > 0 ? fields.at(steps) : undefined;
}

function mayWrite(fields: PermittedFields | undefined, value: unknown, depth: number): boolean {
  if (!fields || fields.isNone || depth > LIMITS.fieldDepth) return false;
  if (fields.isAll) return true;
  // Only some fields below it are permitted, so a value that names none would wipe the others.
  const entries = Array.isArray(value) || isPlainObject(value) ? Object.entries(value) : [];
  return (
    entries.length > 0 && entries.every(([key, inner]) => mayWrite(under(fields, key), inner, depth + 1))
  );
}

function mayOperate(fields: PermittedFields, operator: string, operand: unknown): boolean {
  if (!isPlainObject(operand)) return false;
  const keys = [...Object.keys(operand), ...(operator === "$rename" ? Object.values(operand) : [])];
  return keys.every((key) => under(fields, key)?.isAll);
}

/** MySQL reads `posts.authorId` as the table's own column. MongoDB's paths into a list have a position. */
function mayNameDeniedColumn(fields: PermittedFields, key: string): boolean {
  const [column = "", ...qualifiers] = key.split(".").reverse();
  const isQualified = qualifiers.length > 0 && !qualifiers.some((name) => /^(?:\d+$|\$)/.test(name));
  return isQualified && fields.deniesIn(column);
}

/** A step of a JSON Patch, which names its field in a value. */
const isPatchStep = (entry: Fields): boolean => "op" in entry && "path" in entry;

/** Whether a parsed body writes nothing but permitted fields. */
export function writesOnly(fields: PermittedFields, body: unknown): boolean {
  if (fields.isAll || body === undefined || body === null || body === "") return true;
  const mayWriteKey = ([key, value]: [string, unknown]): boolean =>
    !mayNameDeniedColumn(fields, key) && mayWrite(under(fields, key), value, 0);
  // A list is of records. An operator in it would make it a pipeline, which can copy any field.
  if (Array.isArray(body))
    return body.every(
      (entry) => isPlainObject(entry) && !isPatchStep(entry) && Object.entries(entry).every(mayWriteKey),
    );
  return (
    isPlainObject(body) &&
    Object.entries(body).every((entry) =>
      OPERATORS.has(entry[0]) ? mayOperate(fields, ...entry) : mayWriteKey(entry),
    )
  );
}

/** Whether a body has another `_id` than the records that were checked. Mongoose would save its changes to that document. */
export function namesOtherRecord(items: readonly unknown[], body: unknown): boolean {
  const named = [body]
    .flat()
    .flatMap((entry) => (isPlainObject(entry) && Object.hasOwn(entry, "_id") ? [entry._id] : []));
  if (named.length === 0) return false;
  const ids = new Set(items.flatMap((item) => idText((item as Fields | undefined)?._id) ?? []).map(foldId));
  return ids.size > 0 && named.some((id) => !ids.has(foldId(idText(id) ?? "")));
}
