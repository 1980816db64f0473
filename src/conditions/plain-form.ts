import { types } from "node:util";
import type { Fields } from "../support/fields.js";
import { isPlainObject } from "../support/fields.js";
import { DATA_KEYS, isInstance, lineageOf, type Model, modelOf, READING_METHODS } from "./orm-models.js";
import { refuseOtherCase } from "./other-case.js";

// An instance of a class is judged as the plain object with the same fields. It stays itself until a condition lists
// or compares its fields, so that `item.owner === user` and the app's methods work.

/** An instance of a class that holds fields, unlike a date, a list or an ObjectId, which is one value. */
export function isRecord(value: unknown): value is Fields {
  if (!isInstance(value)) return false;
  if (types.isMap(value)) return modelOf(value) !== undefined;
  return !(
    types.isDate(value) ||
    types.isSet(value) ||
    types.isRegExp(value) ||
    types.isBoxedPrimitive(value) ||
    ArrayBuffer.isView(value) ||
    value instanceof URLSearchParams ||
    "_bsontype" in value
  );
}

/** A field's getter comes before the store, since it may change or hide what is stored. */
const modelField = (record: Fields, model: Model, key: string): unknown =>
  key in record && !model.isMachinery(key) ? record[key] : model.stored(key);

/** `object[key]`, except that an ORM's connection, schema and state are not there. */
export function propertyOf(object: unknown, key: string): unknown {
  const model = modelOf(object);
  const record = object as Fields;
  if (!model) return record[key];
  const value = modelField(record, model, key);
  if (value !== undefined) return value;
  const isReadable = DATA_KEYS.has(key) || (READING_METHODS.has(key) && typeof record[key] === "function");
  return isReadable ? record[key] : undefined;
}

/** Whether a record's plain form has the key. A model has a getter for each field, also for those that are not set. */
export function hasField(record: Fields, key: string): boolean {
  const model = modelOf(record);
  if (!model && Object.hasOwn(record, key)) return true;
  if (key in Object.prototype || !(model || key in record)) return false;
  const value = model ? modelField(record, model, key) : record[key];
  return typeof value !== "function" && (!model || value !== undefined);
}

export function hasOwnKey(object: unknown, key: string): boolean {
  refuseOtherCase(object, key);
  return isRecord(object) ? hasField(object, key) : Object.hasOwn(object as object, key);
}

const gettersOf = (prototype: object): string[] =>
  Object.getOwnPropertyNames(prototype).filter((key) => Object.getOwnPropertyDescriptor(prototype, key)?.get);

/** A record as a plain object, one level deep. Any other value is returned as it is. */
export function plainForm(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const model = modelOf(value);
  const getters = types.isMap(value) ? [] : lineageOf(value).slice(1).flatMap(gettersOf);
  const names = [...new Set([...(model?.storedNames() ?? []), ...Object.keys(value), ...getters])];
  // All of its data is private, and `toJSON` is the one way to it.
  const shown: unknown = names.length === 0 && typeof value.toJSON === "function" && value.toJSON();
  if (isPlainObject(shown)) return shown;
  const fields = names.map((key) => [key, model ? modelField(value, model, key) : value[key]] as const);
  return Object.fromEntries(
    model ? fields.filter(([, field]) => field !== undefined && typeof field !== "function") : fields,
  );
}
