import { BOOLEAN, checkOptions, FUNCTION, refuseOption } from "../../app-code/option-checks.js";
import type { Fields } from "../../support/fields.js";
import { adoptAddresses } from "../accounts/addresses.js";
import { batchesOf } from "../batches.js";
import type { Change } from "../changes/writer.js";
import { bucketAt } from "../revocations/rows.js";
import type { Table } from "../schema/table.js";
import { badImport } from "../schema/values.js";
import { ALL_TABLES, type Field, type Kind, type Records } from "../storage/records.js";
import { readState, THE_STATE } from "../storage/state.js";
import type { Transaction } from "../storage/storage.js";
import type { ImportOptions } from "../types.js";
import { type Rows, readData } from "./read-data.js";

/** The kinds whose numbers the audit entry gives. */
const COUNTED = ["grants", "inclusions", "assignments", "accounts", "routes"] as const;

/** Of a kind that an import keeps. One field tells such records apart. */
async function lacking(db: Transaction, kind: Kind, table: Table, rows: Fields[]): Promise<Fields[]> {
  const [field] = (table.exported?.key ?? table.key) as [Field<Kind>];
  const had: Fields[] = await db.find(kind, {
    where: { [field]: rows.map((row) => row[field]) },
    fields: [field],
  });
  const known = new Set(had.map((row) => row[field]));
  return rows.filter((row) => !known.has(row[field]));
}

/** Servers follow two of the kinds, so those rows get their place in this directory's own order. */
async function placed(db: Transaction, kind: Kind, rows: Fields[]): Promise<Fields[]> {
  if (kind === "revocations") return rows.map((row) => ({ ...row, bucket: bucketAt(Date.now()) }));
  if (kind !== "audit") return rows;
  const { revision } = await readState(db);
  await db.update("state", THE_STATE, { revision: revision + rows.length });
  return rows.map((row, at) => ({ ...row, id: revision + at + 1 }));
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

      async function write(kind: Kind, table: Table): Promise<void> {
        for (const batch of batchesOf<Fields>(rows[kind], ({ details = "" }) => String(details).length)) {
          const fresh = table.onImport === "keep" ? await lacking(db, kind, table, batch) : batch;
          if (fresh.length > 0) await db.insert(kind, (await placed(db, kind, fresh)) as Records[Kind][]);
          done += batch.length;
          options.onProgress?.(done, total);
        }
      }

      const replaced = ALL_TABLES.filter(([, { onImport }]) => onImport !== "keep");
      for (const [kind, { onImport }] of replaced) {
        if (!options.replace && !onImport && (await db.find(kind, { limit: 1 })).length > 0)
          throw badImport(`the directory is not empty. To replace all that it holds, import with "replace".`);
        await db.remove(kind, {});
      }
      for (const [kind, table] of replaced) await write(kind, table);
      await adoptAddresses(db);
      // Last, so that the revocations' buckets are still recent at the commit.
      for (const [kind, table] of ALL_TABLES) if (table.onImport === "keep") await write(kind, table);
      return Object.fromEntries(COUNTED.map((kind) => [kind, rows[kind].length]));
    },
  };
}
