import { parseIsoTime } from "../../support/iso-time.js";
import { directoryError } from "../errors.js";
import { checkHoldable, type NameKind, readName } from "../names.js";

// The values of an export, as an import checks them.

export const badImport = (message: string): Error => directoryError("CANSEC_BAD_IMPORT", message);

export const isoTime = (at: number): string => new Date(at).toISOString();

export function readTime(value: unknown, name: string): number {
  const time = parseIsoTime(value);
  if (time === undefined) throw badImport(`"${name}" must be an ISO 8601 time.`);
  return time;
}

export function readFlag(value: unknown, name: string): number {
  if (typeof value !== "boolean") throw badImport(`"${name}" must be true or false.`);
  return Number(value);
}

export function readWholeNumber(value: unknown, name: string): number {
  if (!Number.isSafeInteger(value)) throw badImport(`"${name}" must be a whole number.`);
  return Number(value);
}

export function readEncoded(value: unknown, name: string): string {
  if (typeof value === "string" && /^[\w-]{1,255}$/.test(value)) return value;
  throw badImport(`"${name}" is not as an export writes it.`);
}

export function readText(value: unknown, name: string): string {
  if (typeof value === "string" && value !== "") return value;
  throw badImport(`"${name}" must be a string that is not empty.`);
}

export const readRole = (value: unknown): string => checkHoldable(readName(value, "role"));

export const readNameOrNull = (value: unknown, kind: NameKind): string | null =>
  value === null ? null : readName(value, kind);
