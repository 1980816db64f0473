import { closeSync, openSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { badOption, CansecError, messageOf } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";
import { type Warn, warn } from "../../support/warnings.js";
import type { Engine, Link } from "./engine.js";
import { missingDriver } from "./missing-driver.js";
import { sqliteOn } from "./sqlite.js";
import { type Handle, SqliteConnection } from "./sqlite-connection.js";
import { SharingCheck } from "./sqlite-sharing.js";

const IN_MEMORY = ":memory:";

/** It holds password hashes, so only its owner may read a new file. */
function createFile(file: string): void {
  try {
    closeSync(openSync(file, "wx", 0o600));
  } catch (error) {
    if (ownField(error, "code") !== "EEXIST")
      throw badOption(`cannot create the SQLite file: ${messageOf(error)}`);
  }
}

/** Over a connection that only reads. One that may write deletes the write-ahead log as it closes, under the app's feet. */
async function inspect(open: () => Handle, sharing: SharingCheck, warnAtOpening: Warn): Promise<void> {
  const ends = performance.now() + DIRECTORY_LIMITS.changeWaitMs;
  let handle: Handle | undefined;
  try {
    handle = open();
    const connection = new SqliteConnection(handle);
    const query = (text: string, values: readonly unknown[]) =>
      connection.query(text, values, () => performance.now() < ends);
    await sharing.run({ query }, warnAtOpening);
  } catch (error) {
    // The first query reports a file that cannot be read, and the first write checks again.
    if (error instanceof CansecError) throw error;
  } finally {
    handle?.close();
  }
}

/** Another copy of SQLite in this process deletes the write-ahead log as it closes, and what we then wrote there would be lost. */
function createLogCheck(file: string): (link: Link) => Promise<void> {
  let known: number | undefined;
  return async (link) => {
    const { rows } = await link.query("select journal_mode from pragma_journal_mode", []);
    if (ownField(rows[0], "journal_mode") !== "wal") return;
    const inode = statSync(`${file}-wal`, { throwIfNoEntry: false })?.ino;
    known ??= inode;
    if (inode === undefined || inode !== known)
      throw new Error(
        "something else that opened the file has deleted its write-ahead log, so this change would be lost. Give openDirectory() the app's own database object, or a file of its own, and restart",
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
export async function openSqlite(name: string, prefix: string, warnAtOpening: Warn): Promise<Engine> {
  const { default: Database } = await import("libsql").catch(missingDriver("libsql"));
  const file = name === IN_MEMORY ? name : resolve(name);
  const source = { open: () => new SqliteConnection(new Database(file)), close };
  // Each connection to `:memory:` would be a database of its own.
  if (file === IN_MEMORY) return sqliteOn({ ...source, isInMemory: true, connections: 1, setUp: [] });
  createFile(file);
  const checkLog = createLogCheck(file);
  const sharing = new SharingCheck(file, prefix);
  await inspect(() => new Database(`${pathToFileURL(file)}?mode=ro`), sharing, warnAtOpening);
  return sqliteOn({
    ...source,
    connections: DIRECTORY_LIMITS.connections,
    // With a write-ahead log, readers do not wait for a writer.
    setUp: ["pragma journal_mode = wal"],
    // The app may make its tables after we have opened the file.
    async onWrite(link) {
      await checkLog(link);
      await sharing.run(link, warn);
    },
  });
}
