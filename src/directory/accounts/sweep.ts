import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { LAYOUTS } from "../storage/records.js";
import type { Transaction } from "../storage/storage.js";

/** Removes one batch of each kind of record that expires. Gives whether that was all. */
export async function sweep(db: Transaction): Promise<boolean> {
  const limit = DIRECTORY_LIMITS.batchRows;
  let isDone = true;
  for (const kind of ["secrets", "devices", "api_keys"] as const) {
    const [key] = LAYOUTS[kind].key as [string];
    const rows = await db.find(kind, { range: { field: "expires", below: Date.now() }, limit });
    if (rows.length > 0) await db.remove(kind, { [key]: rows.map((row) => Reflect.get(row, key)) });
    isDone &&= rows.length < limit;
  }
  return isDone;
}
