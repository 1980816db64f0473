import { sql } from "kysely";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { beyond } from "../paging.js";
import { toAuditEntry, toGrant, toRoute } from "../records.js";
import type { Database } from "../sql/database.js";
import type { Sql, Tables } from "../sql/tables.js";
import type { DirectoryData } from "../types.js";

/** In batches, so that no answer is huge and requests get their turn. */
async function readAll<Table extends keyof Tables, Item>(
  db: Sql,
  table: Table,
  key: readonly (keyof Tables[Table] & string)[],
  toItem: (row: Tables[Table]) => Item,
): Promise<Item[]> {
  const items: Item[] = [];
  let after: (string | number)[] | undefined;
  for (;;) {
    const { rows } = await sql<Tables[Table]>`select * from ${sql.table(table)} where ${beyond(key, after)}
      order by ${sql.join(key.map((column) => sql.ref(column)))} limit ${DIRECTORY_LIMITS.batchRows}`.execute(
      db,
    );
    const last = rows.at(-1);
    if (!last) return items;
    items.push(...rows.map(toItem));
    after = key.map((column) => (column === "id" ? Number(last[column]) : String(last[column])));
  }
}

export function exportData(database: Database): Promise<DirectoryData> {
  return database.transaction("snapshot", "change", async (db) => ({
    format: "cansec-directory",
    version: 1,
    grants: await readAll(db, "grants", ["role", "resource", "action"], toGrant),
    inclusions: await readAll(db, "inclusions", ["role", "included"], ({ role, included }) => ({
      role,
      included,
    })),
    assignments: await readAll(db, "assignments", ["user_id", "role"], ({ user_id, role }) => ({
      user: user_id,
      role,
    })),
    accounts: await readAll(db, "accounts", ["user_id"], ({ user_id, password_hash, disabled }) => ({
      user: user_id,
      passwordHash: password_hash,
      disabled: Boolean(Number(disabled)),
    })),
    routes: await readAll(db, "routes", ["path", "method"], toRoute),
    audit: await readAll(db, "audit", ["id"], toAuditEntry),
  }));
}
