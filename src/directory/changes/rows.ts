import type { DeleteResult } from "kysely";
import { batchesOf } from "../batches.js";
import type { Sql, Tables } from "../sql/tables.js";

export async function insertRows<Table extends keyof Tables>(
  db: Sql,
  table: Table,
  rows: readonly Tables[Table][],
): Promise<void> {
  for (const batch of batchesOf<Tables[keyof Tables]>(rows))
    await db.insertInto<keyof Tables>(table).values(batch).execute();
}

export async function deleted(query: { executeTakeFirstOrThrow(): Promise<DeleteResult> }): Promise<number> {
  return Number((await query.executeTakeFirstOrThrow()).numDeletedRows);
}
