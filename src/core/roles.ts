import { types } from "node:util";
import { isObject } from "./fields.js";
import { idText } from "./ids.js";

/** The names in a user's roles field: a list, a set, one name, or a map such as `{ admin: true }`. */
export function roleNames(roles: unknown): string[] {
  if (Array.isArray(roles) || types.isSet(roles)) return [...roles].flatMap((role) => idText(role) ?? []);
  if (!isObject(roles)) return roleNames([roles]);
  const entries = types.isMap(roles) ? [...roles] : Object.entries(roles);
  return roleNames(entries.filter(([, held]) => held === true).map(([name]) => name));
}
