import { types } from "node:util";
import { isRecord, plainForm } from "../conditions/plain-form.js";
import { LIMITS } from "../core/limits.js";
import { type Fields, isObject, isPlainObject } from "../support/fields.js";
import { type PermittedFields, stepsOf } from "./fields.js";

/** The fields that a value would show in JSON, so that those which an ORM hides stay hidden. */
function shownFields(value: unknown): Fields | undefined {
  if (types.isMap(value)) return Object.fromEntries(value as Map<string, unknown>);
  if (!isPlainObject(value) && !isRecord(value)) return undefined;
  const shown: unknown = typeof value.toJSON === "function" ? value.toJSON() : value;
  if (isPlainObject(shown)) return shown;
  return isRecord(shown) ? (plainForm(shown) as Fields) : undefined;
}

/** Gives the permitted part of a value as a list of one, or an empty list if no part is. */
function permittedPart(fields: PermittedFields, value: unknown, depth: number): unknown[] {
  // A function that is copied, such as a `toJSON`, could show the original's fields.
  if (fields.isNone || typeof value === "function" || depth > LIMITS.fieldDepth) return [];
  if (fields.isAll) return [value];
  if (Array.isArray(value))
    return [Array.from(value).flatMap((entry, at) => permittedPart(fields.at([`${at}`]), entry, depth + 1))];
  if (isObject(value) && !types.isDate(value) && !("_bsontype" in value && !isPlainObject(value)))
    return [pickFields(fields, value, depth + 1)];
  return fields.isAllButSome ? [value] : [];
}

/** A plain object with a record's permitted fields. A value that is permitted whole is shared, not copied. */
export function pickFields(fields: PermittedFields, record: unknown, depth = 0): Fields {
  return Object.fromEntries(
    Object.entries(shownFields(record) ?? {}).flatMap(([key, value]) =>
      permittedPart(fields.at(stepsOf(key)), value, depth).map((part) => [key, part]),
    ),
  );
}
