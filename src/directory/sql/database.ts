import { CompiledQuery, Kysely } from "kysely";
import { within } from "../../app-code/deadline.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { Slots } from "../../support/slots.js";
import { closedError } from "../errors.js";
import type { Patience } from "../storage/storage.js";
import { createDriver, DatabaseFailure } from "./driver.js";
import type { Engine, Frame } from "./engine.js";
import { type Sql, withPrefix } from "./tables.js";

/** One directory's tables. Whatever fails in the database, or takes too long, is Unavailable. */
export class Database {
  private readonly clients: Record<Patience, Sql>;
  private isClosed = false;

  constructor(
    readonly engine: Engine,
    readonly prefix: string,
  ) {
    const slots = new Slots(engine.connections);
    const client = (waitMs: number): Sql =>
      new Kysely({
        dialect: { ...engine.dialect, createDriver: () => createDriver(engine, slots, waitMs) },
        plugins: [withPrefix(prefix)],
      });
    this.clients = {
      request: client(DIRECTORY_LIMITS.requestWaitMs),
      change: client(DIRECTORY_LIMITS.changeWaitMs),
      bulk: client(DIRECTORY_LIMITS.bulkWaitMs),
    };
  }

  /** For a statement that stands alone. */
  sql(patience: Patience): Sql {
    if (this.isClosed) throw closedError();
    return this.clients[patience];
  }

  async transaction<T>(
    { begin, commit, rollback }: Frame,
    patience: Patience,
    work: (db: Sql) => Promise<T>,
  ): Promise<T> {
    return this.sql(patience)
      .connection()
      .execute(async (db) => {
        const run = async (statements: readonly string[]): Promise<void> => {
          for (const statement of statements) {
            const { rows } = await db.executeQuery<{ is_refused?: unknown }>(CompiledQuery.raw(statement));
            if (Number(rows[0]?.is_refused))
              throw new DatabaseFailure(new Error("another write for this user takes too long"));
          }
        };
        try {
          await run(begin);
          const result = await work(db);
          await run(commit);
          return result;
        } catch (error) {
          // Where this fails the connection is discarded, which rolls back too.
          await run(rollback).catch(() => {});
          throw error;
        }
      });
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    // A database that is gone cannot be told, and need not be.
    await within(DIRECTORY_LIMITS.requestWaitMs, this.engine.close()).catch(() => {});
  }
}
