import { CansecError } from "../../core/errors.js";
import { type Fields, isObject } from "../../support/fields.js";
import { directoryError } from "../errors.js";
import { checkHoldable, readName } from "../names.js";
import type { Steps } from "../pacing.js";

export const badImport = (message: string): Error => directoryError("CANSEC_BAD_IMPORT", message);

export function readFlag(value: unknown, name: string): number {
  if (typeof value !== "boolean") throw badImport(`"${name}" must be true or false.`);
  return Number(value);
}

export const readRole = (value: unknown): string => checkHoldable(readName(value, "role"));

export function readTime(value: unknown, name: string): number {
  const time = typeof value === "string" ? Date.parse(value) : Number.NaN;
  if (Number.isNaN(time)) throw badImport(`"${name}" must be an ISO 8601 time.`);
  return time;
}

export function* readList<Row>(
  data: Fields,
  name: string,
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
