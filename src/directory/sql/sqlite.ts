import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from "kysely";
import { messageOf } from "../../core/errors.js";
import { type Engine, type Link, transaction } from "./engine.js";
import { BEGIN_READ, BEGIN_WRITE, type Handle, type SqliteConnection } from "./sqlite-connection.js";

/** Where connections to one database come from. */
export interface SqliteSource {
  readonly isInMemory?: boolean;
  readonly connections: number;
  /** Run before a migration's transaction. */
  readonly setUp: readonly string[];
  open(): SqliteConnection;
  close(handles: readonly Handle[]): void;
  /** Called once a change has the lock. */
  onWrite?(link: Link): Promise<void>;
}

export function sqliteOn(source: SqliteSource): Engine {
  const [all, idle]: [SqliteConnection[], SqliteConnection[]] = [[], []];
  let isOpen = true;

  function lend(connection: SqliteConnection): Link {
    let isLent = true;
    const release = (): void => {
      isLent = false;
      connection.reset();
      idle.push(connection);
    };
    const link: Link = {
      async query(text, parameters) {
        const result = await connection.query(text, parameters, () => isLent && isOpen);
        if (text === BEGIN_WRITE) await source.onWrite?.(link);
        return result;
      },
      release,
      discard: release,
    };
    return link;
  }

  function open(): SqliteConnection {
    if (!isOpen) throw new Error("the connection is closed");
    const connection = source.open();
    all.push(connection);
    return connection;
  }

  return {
    dialect: {
      createAdapter: () => new SqliteAdapter(),
      createIntrospector: (db) => new SqliteIntrospector(db),
      createQueryCompiler: () => new SqliteQueryCompiler(),
    },
    isInMemory: source.isInMemory,
    connections: source.connections,
    connect: async () => lend(idle.pop() ?? open()),
    async close() {
      isOpen = false;
      for (const connection of all) connection.reset();
      source.close(all.splice(0).map(({ handle }) => handle));
    },
    frames: {
      snapshot: transaction(BEGIN_READ),
      change: () => transaction(BEGIN_WRITE),
      migration: transaction(...source.setUp, BEGIN_WRITE),
    },
    hasOneWriter: true,
    tableOptions: "",
    textType: () => "text",
    contains: (column, text) => sql`instr(lower(${column}), lower(${text})) > 0`,
    isMissingTable: (error) => messageOf(error).includes("no such table"),
    isConflict: () => false,
  };
}
