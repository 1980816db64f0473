import { isObject, ownField } from "../support/fields.js";
import type { Write } from "./body.js";
import type { FieldPath } from "./fields.js";
import type { RecordRead } from "./record-reads.js";

// A record that is built from a body holds the client's values, which an ORM or a database converts as it stores them.

/** What Mongoose and PostgreSQL store as `false`, though a condition takes it for true. */
const FALSE_WORDS = /^\s*(?:f|false|n|no|off|0)\s*$/i;

function mayBecome(value: unknown, literal: unknown): boolean {
  if (value === literal || value === null || value === undefined) return false;
  if (isObject(value)) return true;
  if (typeof literal === "boolean") return typeof value !== "boolean" && value !== 0 && value !== 1;
  if (typeof literal === "number")
    return typeof value !== "number" && Math.round(Number(value)) === Math.round(literal);
  // MySQL matches the values of an enum in any case.
  return String(value).trim().toLowerCase() === String(literal).toLowerCase();
}

function valuesAt(value: unknown, path: FieldPath): unknown[] {
  const [name, ...rest] = path;
  return (Array.isArray(value) ? value : [value]).flatMap((one) =>
    name === undefined ? [one] : valuesAt(ownField(one, name), rest),
  );
}

/** Whether a rule may judge this value otherwise once it is stored. */
export const needsConverting = ({ key, value }: Write, reads: readonly RecordRead[]): boolean =>
  reads.some(
    ({ path: [name, ...rest], literals }) =>
      name === key &&
      valuesAt(value, rest).some((one) =>
        literals
          ? !literals.includes(one) && literals.some((literal) => mayBecome(one, literal))
          : typeof one === "string" && FALSE_WORDS.test(one),
      ),
  );
