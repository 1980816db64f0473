import { BOOLEAN, checkOptions, FUNCTION, refuseOption } from "../../app-code/option-checks.js";
import { adoptAddresses } from "../accounts/addresses.js";
import { batchesOf } from "../batches.js";
import type { Change } from "../changes/writer.js";
import type { Records } from "../storage/records.js";
import { readState, THE_STATE } from "../storage/state.js";
import type { Transaction } from "../storage/storage.js";
import type { ImportOptions } from "../types.js";
import { type Rows, readData } from "./read-data.js";
import { badImport } from "./read-list.js";

const CONTENT = ["grants", "inclusions", "assignments", "accounts", "routes"] as const;
const TABLES = [...CONTENT, "addresses", "factors", "secrets", "api_keys"] as const;

/** The log is never replaced: it gains the entries that it lacks. */
async function appendAudit(db: Transaction, entries: readonly Records["audit"][]): Promise<void> {
  const stamps = entries.map(({ stamp }) => stamp);
  const had = await db.find("audit", { where: { stamp: stamps }, fields: ["stamp"] });
  const known = new Set(had.map(({ stamp }) => stamp));
  let { revision } = await readState(db);
  const rows = entries
    .filter(({ stamp }) => !known.has(stamp))
    .map((entry) => ({ ...entry, id: ++revision }));
  if (rows.length === 0) return;
  await db.insert("audit", rows);
  await db.update("state", THE_STATE, { revision });
}

export function importData(data: unknown, options: ImportOptions = {}): Change {
  checkOptions("import()", options, { replace: BOOLEAN, onProgress: FUNCTION }, refuseOption);
  let rows: Rows;
  return {
    action: "import",
    isBulk: true,
    async prepare() {
      rows = await readData(data);
    },
    async apply(db) {
      const total = Object.values(rows).reduce((sum, { length }) => sum + length, 0);
      let done = 0;
      const wrote = ({ length }: readonly unknown[]): void => {
        done += length;
        options.onProgress?.(done, total);
      };
      for (const table of TABLES) {
        // Routes alone do not count, since a server records them as soon as it starts.
        if (!options.replace && table !== "routes" && (await db.find(table, { limit: 1 })).length > 0)
          throw badImport(`the directory is not empty. To replace all that it holds, import with "replace".`);
        await db.remove(table, {});
      }
      for (const table of TABLES) {
        for (const batch of batchesOf<Records[typeof table]>(rows[table])) {
          await db.insert(table, batch);
          wrote(batch);
        }
      }
      await adoptAddresses(db);
      await db.remove("devices", {});
      for (const batch of batchesOf(rows.audit, ({ details }) => details.length)) {
        await appendAudit(db, batch);
        wrote(batch);
      }
      return Object.fromEntries(CONTENT.map((table) => [table, rows[table].length]));
    },
  };
}
