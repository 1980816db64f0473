import { isInstance } from "../conditions/orm-models.js";
import { propertyOf } from "../conditions/plain-form.js";
import { type Fields, isObject, ownField } from "../support/fields.js";
import type { FieldPath } from "./fields.js";

function isLeftOut(record: Fields, [name = "", ...rest]: FieldPath): boolean {
  if ("$isMongooseModelPrototype" in record) {
    const { isSelected } = record as { isSelected(path: string): boolean } & Fields;
    return !isSelected.call(record, [name === "id" && record.id ? "_id" : name, ...rest].join("."));
  }
  // Sequelize's finders note which attributes they asked for. A virtual one is never stored.
  const type = ownField(ownField(record.rawAttributes, name), "type");
  return (
    isObject(type) &&
    type.key !== "VIRTUAL" &&
    ownField(record._options, "attributes") !== undefined &&
    ownField(record.dataValues, name) === undefined
  );
}

/** Whether the query for a Mongoose or Sequelize record, or for one that it holds, left this field out. */
export function isUnselected(value: unknown, path: FieldPath): boolean {
  const [name, ...rest] = path;
  if (name === undefined || !isObject(value)) return false;
  if (Array.isArray(value)) return value.some((entry) => isUnselected(entry, path));
  if (isInstance(value) && isLeftOut(value, path)) return true;
  return rest.length > 0 && isUnselected(propertyOf(value, name), rest);
}
