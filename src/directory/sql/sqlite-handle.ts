import { existsSync } from "node:fs";
import { badOption, messageOf } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";
import type { Engine } from "./engine.js";
import { sqliteOn } from "./sqlite.js";
import { BEGIN_READ, BEGIN_WRITE, type Handle, SqliteConnection } from "./sqlite-connection.js";

/** The library's own class, since the constructor of the app's subclass may take anything. */
function libraryOf(handle: Handle): new (file: string) => Handle {
  let found = handle.constructor;
  for (let level = Object.getPrototypeOf(handle); level; level = Object.getPrototypeOf(level))
    if (Object.hasOwn(level, "prepare")) found = level.constructor;
  return found as new (
    file: string,
  ) => Handle;
}

function describe(handle: Handle): { file: string; hasLog: boolean } {
  try {
    const pragma = (name: string, column: string): unknown =>
      ownField(handle.prepare(`pragma ${name}`).all()[0], column);
    const file = pragma("database_list", "file");
    if (typeof file !== "string" || (file && !existsSync(file)))
      throw new Error("it has no file on this machine");
    return { file, hasLog: pragma("journal_mode", "journal_mode") === "wal" };
  } catch (error) {
    throw badOption(`openDirectory() cannot use this SQLite database: ${messageOf(error)}`);
  }
}

/**
 * Opens the app's file again with the app's own copy of SQLite, whose connections respect each other's locks. On the
 * app's connection itself, its statements could land in a transaction of ours, and be rolled back with it.
 */
export function sqliteBeside(handle: Handle): Engine {
  const { file, hasLog } = describe(handle);
  // Without a write-ahead log, a reader locks writers out too. The journal mode stays the app's choice.
  const unbroken = hasLog ? [BEGIN_WRITE] : [BEGIN_WRITE, BEGIN_READ];
  // A database in memory has only the one connection.
  if (!file)
    return sqliteOn({
      isInMemory: true,
      connections: 1,
      setUp: [],
      open: () => new SqliteConnection(handle, unbroken),
      close() {},
    });
  const Library = libraryOf(handle);
  return sqliteOn({
    connections: DIRECTORY_LIMITS.connections,
    setUp: [],
    open() {
      const own = new Library(file);
      own.exec("pragma busy_timeout = 0");
      return new SqliteConnection(own, unbroken);
    },
    close(handles) {
      for (const own of handles) own.close();
    },
  });
}
