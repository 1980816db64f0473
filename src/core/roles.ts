import { types } from "node:util";
import { isThenable } from "./eventually.js";
import { isObject } from "./fields.js";
import { idText } from "./ids.js";

/** The names in a user's roles field: a list, a set, one name, or a map such as `{ admin: true }`. */
export function roleNames(roles: unknown): string[] {
  if (Array.isArray(roles) || types.isSet(roles)) {
    // Not `flatMap`, which would take as long as the rest of a decision.
    const names = Array.isArray(roles) ? roles.map(idText) : [...roles].map(idText);
    return names.filter((name) => name !== undefined);
  }
  if (!isObject(roles)) return roleNames([roles]);
  const entries = types.isMap(roles) ? [...roles] : Object.entries(roles);
  return roleNames(entries.filter(([, held]) => held === true).map(([name]) => name));
}

/** Stands among a user's roles for those that we could not read. It may be any role. */
export const UNREADABLE_ROLE = "\0";

/** Whether `roleNames` leaves out nothing that might be meant as a role, such as `{ name: "admin" }` or a promise. */
export function areReadable(roles: unknown): boolean {
  if (Array.isArray(roles)) return roles.every((role) => !isObject(role) || idText(role) !== undefined);
  if (types.isSet(roles)) return areReadable([...roles]);
  if (typeof roles === "function" || isThenable(roles)) return false;
  const marks = types.isMap(roles) ? [...roles.values()] : isObject(roles) ? Object.values(roles) : [];
  return marks.every((held) => !held || held === true);
}
