import { CansecError } from "../../core/errors.js";
import { type Fields, isObject } from "../../support/fields.js";
import { parseIsoTime } from "../../support/iso-time.js";
import { directoryError, quoted } from "../errors.js";
import { checkHoldable, readName } from "../names.js";
import type { Steps } from "../pacing.js";

export const VERSION_1_LISTS = {
  grants: ["role", "resource", "action"],
  inclusions: ["role", "included"],
  assignments: ["user", "role"],
  accounts: ["user", "passwordHash", "disabled"],
  routes: ["path", "method", "gone"],
  audit: ["id", "at", "actor", "action", "user", "role", "details"],
};
/** The fields of each list. */
export const LISTS = {
  ...VERSION_1_LISTS,
  addresses: ["user", "address"],
  secondFactors: ["user", "kind", "secret", "keyId", "lastStep"],
  recoveryCodes: ["user", "hash", "expiresAt"],
  apiKeys: ["user", "username", "userKey", "hash", "name", "roles", "secondFactor", "createdAt", "expiresAt"],
};

export const badImport = (message: string): Error => directoryError("CANSEC_BAD_IMPORT", message);

/** Ignored, a field such as `tenant` or `until` would leave a grant wider than it was written. */
export function checkFields(subject: string, item: Fields, known: readonly string[]): void {
  const unknown = Object.keys(item).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw badImport(
      `${subject} has the field ${quoted(unknown.slice(0, 40))}, which is none of ${known.join(", ")}.`,
    );
}

export function readFlag(value: unknown, name: string): number {
  if (typeof value !== "boolean") throw badImport(`"${name}" must be true or false.`);
  return Number(value);
}

export const readRole = (value: unknown): string => checkHoldable(readName(value, "role"));

export function readTime(value: unknown, name: string): number {
  const time = parseIsoTime(value);
  if (time === undefined) throw badImport(`"${name}" must be an ISO 8601 time.`);
  return time;
}

export function* readList<Row>(
  data: Fields,
  name: keyof typeof LISTS,
  key: readonly (keyof Row)[],
  read: (item: Fields) => Row,
): Steps<Row[]> {
  const list = data[name];
  if (!Array.isArray(list)) throw badImport(`the import has no list "${name}".`);
  const seen = new Set<string>();
  const rows: Row[] = [];
  for (const [at, item] of (list as unknown[]).entries()) {
    try {
      if (!isObject(item)) throw badImport("it must be an object.");
      checkFields("it", item, LISTS[name]);
      const row = read(item);
      const { size } = seen;
      if (seen.add(key.map((column) => row[column]).join("\0")).size === size)
        throw badImport("it is there twice.");
      rows.push(row);
    } catch (error) {
      if (!(error instanceof CansecError)) throw error;
      throw badImport(`${name}[${at}] of the import is wrong: ${error.message.replace("cansec: ", "")}`);
    }
    yield;
  }
  return rows;
}
