import { sql } from "kysely";
import { STEPS } from "../schema/steps.js";
import type { FieldType } from "../schema/table.js";
import { tablesAddedIn } from "../storage/records.js";
import { checkVersion, SCHEMA_VERSION } from "../storage/state.js";
import type { Transaction } from "../storage/storage.js";
import type { Database } from "./database.js";
import { DatabaseFailure } from "./driver.js";
import type { Engine } from "./engine.js";
import type { Sql } from "./tables.js";

function columnType(engine: Engine, type: FieldType): string {
  if (type === "integer" || type === "bigint") return `${type} not null`;
  const bytes = { name: 255, "name or null": 255, resource: 1024, text: undefined }[type];
  return engine.textType(bytes) + (type === "name or null" ? "" : " not null");
}

/** It can be run again after a crash. */
async function createTables(db: Sql, engine: Engine, version: number): Promise<void> {
  for (const [kind, { fields, key, indexes = [] }] of tablesAddedIn(version)) {
    const parts = [
      ...Object.entries(fields).map(([field, type]) => `${field} ${columnType(engine, type)}`),
      `primary key (${key.join(", ")})`,
      ...indexes.map((index) => `unique (${index.join(", ")})`),
    ];
    await sql`create table if not exists ${sql.table(kind)} (${sql.raw(parts.join(", "))}) ${sql.raw(engine.tableOptions)}`.execute(
      db,
    );
  }
}

async function versionIn(db: Sql): Promise<number | undefined> {
  const state = await db.selectFrom("state").select("schema_version").executeTakeFirst();
  return state && Number(state.schema_version);
}

/** Gives the version that it found: 0 for no tables. Tables that are up to date need no right to change them. */
export async function migrate(
  database: Database,
  mayChange: boolean,
  recordsIn: (db: Sql) => Transaction,
): Promise<number> {
  const { engine } = database;
  const seen = await versionIn(database.sql("change")).catch((error) => {
    if (error instanceof DatabaseFailure && error.isMissingTable) return 0;
    throw error;
  });
  if (!mayChange || (seen ?? 0) >= SCHEMA_VERSION) {
    checkVersion(seen ?? 0);
    return SCHEMA_VERSION;
  }
  return database.transaction(engine.frames.migration, "bulk", async (db) => {
    await createTables(db, engine, 0);
    // Another server may have had the lock first.
    const found = await versionIn(db);
    if (found === undefined)
      await db.insertInto("state").values({ id: 1, schema_version: 0, revision: 0, stamp: "" }).execute();
    let version = found ?? 0;
    while (version < SCHEMA_VERSION) {
      await createTables(db, engine, ++version);
      await STEPS[version]?.(recordsIn(db));
      await db.updateTable("state").set({ schema_version: version }).execute();
    }
    checkVersion(version);
    return found ?? 0;
  });
}
