import { sql } from "kysely";
import { adoptAddresses } from "../accounts/addresses.js";
import { checkVersion, SCHEMA_VERSION } from "../storage/state.js";
import type { Transaction } from "../storage/storage.js";
import type { Database } from "./database.js";
import { DatabaseFailure } from "./driver.js";
import type { Engine } from "./engine.js";
import type { Sql } from "./tables.js";

type Migration = (db: Sql, engine: Engine, records: Transaction) => Promise<void>;

/** A released step never changes, and has a fixture in fixtures/directory. Each can be run again after a crash. */
const MIGRATIONS: readonly Migration[] = [
  async (db, engine) => {
    const [name, resource, long] = [engine.textType(255), engine.textType(1024), engine.textType()];
    // A second `unique` is the index for the other direction: all three take it inside `create table`.
    const tables = {
      grants: `role ${name} not null, resource ${resource} not null, action ${name} not null,
        primary key (role, resource, action), unique (resource, role, action)`,
      inclusions: `role ${name} not null, included ${name} not null, primary key (role, included)`,
      assignments: `user_id ${name} not null, role ${name} not null,
        primary key (user_id, role), unique (role, user_id)`,
      accounts: `user_id ${name} not null primary key, password_hash ${name} not null, version ${name} not null,
        disabled integer not null`,
      routes: `path ${resource} not null, method ${name} not null, gone integer not null, primary key (path, method)`,
      audit: `id bigint not null primary key, stamp ${name} not null unique, at bigint not null, actor ${name},
        action ${name} not null, user_id ${name}, role ${name}, details ${long} not null, unique (user_id, id)`,
    };
    for (const [table, columns] of Object.entries(tables)) await createTable(db, engine, table, columns);
  },
  async (db, engine, records) => {
    const [name, long] = [`${engine.textType(255)} not null`, `${engine.textType()} not null`];
    const held = (key: string): string => `${key} ${name} primary key, user_id ${name}, user_key ${name},
      expires bigint not null, details ${long}, unique (user_id, ${key}), unique (user_key, ${key}), unique (expires, ${key})`;
    const tables = {
      addresses: `address ${name} primary key, user_id ${name} unique`,
      factors: `user_id ${name}, kind ${name}, secret ${long}, key_id ${name}, login_id ${name},
        last_step bigint not null, primary key (user_id, kind), unique (key_id, user_id, kind)`,
      secrets: `hash ${name} primary key, purpose ${name}, owner ${name}, expires bigint not null, details ${long},
        unique (owner, hash), unique (expires, hash)`,
      devices: held("id"),
      api_keys: held("hash"),
      last_logins: `user_id ${name} primary key, username ${name}, at bigint not null, unique (username, user_id)`,
      events: `id ${name} primary key, at bigint not null, action ${name}, user_id ${engine.textType(255)},
        details ${long}, unique (user_id, id), unique (action, id)`,
    };
    for (const [table, columns] of Object.entries(tables)) await createTable(db, engine, table, columns);
    await adoptAddresses(records);
  },
];

async function createTable(db: Sql, engine: Engine, table: string, columns: string): Promise<void> {
  await sql`create table if not exists ${sql.table(table)} (${sql.raw(columns)}) ${sql.raw(engine.tableOptions)}`.execute(
    db,
  );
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
  return database.transaction("migration", "bulk", async (db) => {
    const columns = `id integer not null primary key, schema_version integer not null, revision bigint not null,
      stamp ${engine.textType(255)} not null`;
    await createTable(db, engine, "state", columns);
    // Another server may have had the lock first.
    const found = await versionIn(db);
    if (found === undefined)
      await db.insertInto("state").values({ id: 1, schema_version: 0, revision: 0, stamp: "" }).execute();
    let version = found ?? 0;
    for (const step of MIGRATIONS.slice(version)) {
      await step(db, engine, recordsIn(db));
      await db.updateTable("state").set({ schema_version: ++version }).execute();
    }
    checkVersion(version);
    return found ?? 0;
  });
}
