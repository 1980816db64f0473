import { closeSync, openSync } from "node:fs";
import { resolve } from "node:path";
import { within } from "../../app-code/deadline.js";
import { badOption, messageOf } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";
import { warn } from "../../support/warnings.js";
import type { Engine, Link } from "./engine.js";
import { missingDriver } from "./missing-driver.js";
import { sqliteOn } from "./sqlite.js";
import { type Handle, SqliteConnection } from "./sqlite-connection.js";

const IN_MEMORY = ":memory:";

/** A table under no directory's prefix. Each directory is known by its `state`. */
const FOREIGN_TABLE = `select name from sqlite_master as other
  where type = 'table' and name not glob 'sqlite_*' and name not glob '_litestream_*' and not exists (
    select 1 from sqlite_master as state where state.name glob '*state' and instr(state.sql, 'schema_version')
      and instr(other.name, substr(state.name, 1, length(state.name) - length('state'))) = 1)
  limit 1`;

/** It holds password hashes, so only its owner may read a new file. */
function createFile(file: string): void {
  try {
    closeSync(openSync(file, "wx", 0o600));
  } catch (error) {
    if (ownField(error, "code") !== "EEXIST")
      throw badOption(`cannot create the SQLite file: ${messageOf(error)}`);
  }
}

/** File locks belong to the process, so each copy of SQLite in it ignores the other's, and drops them when it closes. */
function createSharingCheck(file: string): (link: Link) => Promise<void> {
  let hasWarned = false;
  return async (link) => {
    if (hasWarned) return;
    const table = ownField((await link.query(FOREIGN_TABLE, [])).rows[0], "name");
    if (table === undefined) return;
    hasWarned = true;
    warn(
      `${file} also holds the table ${JSON.stringify(table)}. If this process opens that file with another SQLite library than libsql, the two drop each other's locks, and writes are lost. Give openDirectory() the app's own database object, or a file of its own, such as "sqlite:cansec.db".`,
    );
  };
}

function close(handles: readonly Handle[]): void {
  try {
    // libsql really closes only when its statements are collected. Until then, the file alone lacks changes.
    handles[0]?.exec("pragma wal_checkpoint(truncate)");
  } finally {
    for (const handle of handles) handle.close();
  }
}

/** What a `sqlite:` URL names, through libsql. */
export async function openSqlite(name: string): Promise<Engine> {
  const { default: Database } = await import("libsql").catch(missingDriver("libsql"));
  const file = name === IN_MEMORY ? name : resolve(name);
  const source = { open: () => new SqliteConnection(new Database(file)), close };
  // Each connection to `:memory:` would be a database of its own.
  if (file === IN_MEMORY) return sqliteOn({ ...source, isInMemory: true, connections: 1, setUp: [] });
  createFile(file);
  const checkSharing = createSharingCheck(file);
  const engine = sqliteOn({
    ...source,
    connections: DIRECTORY_LIMITS.connections,
    // With a write-ahead log, readers do not wait for a writer.
    setUp: ["pragma journal_mode = wal"],
    // The app may make its tables after we have opened the file.
    onWrite: checkSharing,
  });
  const { requestWaitMs } = DIRECTORY_LIMITS;
  await engine
    .connect(requestWaitMs)
    .then((link) => within(requestWaitMs, checkSharing(link)).finally(link.release))
    // The first query reports a file that cannot be read.
    .catch(() => {});
  return engine;
}
