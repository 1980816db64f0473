import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from "kysely";
import type { CustomTypesConfig, Pool, QueryConfig } from "pg";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";
import { deadlineFor, type Engine, shareOf, transaction } from "./engine.js";
import { missingDriver } from "./missing-driver.js";
import { borrow } from "./postgres-pool.js";
import { postgresConfig } from "./postgres-url.js";

/** "cansec" in ASCII. Directories with other prefixes share it, and so merely migrate in turn. */
const MIGRATION_LOCK = 0x63616e736563;

/** A deadlock, a duplicate key, and a lone statement's failure where the session is stricter than "read committed". */
const CONFLICTS: readonly unknown[] = ["40P01", "23505", "40001"];

// A lost connection fails its query. With no listener, it would end the process as well.
const ignore = (): void => {};

// The app's own parsers might change a name. Numbers come as text, and are read where they are used.
const AS_TEXT = { getTypeParser: () => String } as CustomTypesConfig;

/** It has no quote or backslash of the value's, so no setting of the session can make it end early. */
function literal(value: unknown): string {
  if (value === null || value === undefined) return "null";
  const escaped = String(value).replace(/['\\\0]/g, (mark) => `\\x${Buffer.from(mark).toString("hex")}`);
  return `E'${escaped}'`;
}

/**
 * Statements in one message are one transaction, so `set local` costs no round trip, and is gone before the app or
 * PgBouncer gives the session to another. Such a message takes no parameters.
 */
function standingAlone(text: string, parameters: readonly unknown[], deadline: string): QueryConfig {
  return { text: `${deadline}; ${text.replace(/\$(\d+)/g, (_mark, at) => literal(parameters[at - 1]))}` };
}

export function postgresOn(pool: Pool, isOurs: boolean): Engine {
  pool.on("error", ignore);
  const write = `begin isolation level read committed; set local idle_in_transaction_session_timeout = '${DIRECTORY_LIMITS.silentWriterSeconds}s'`;
  return {
    dialect: {
      createAdapter: () => new PostgresAdapter(),
      createIntrospector: (db) => new PostgresIntrospector(db),
      createQueryCompiler: () => new PostgresQueryCompiler(),
    },
    connections: isOurs ? DIRECTORY_LIMITS.connections : shareOf(pool.options?.max),
    async connect(deadlineMs) {
      const client = await borrow(pool);
      const deadline = `set local statement_timeout = ${deadlineMs}`;
      // A link serves one transaction, or statements that stand alone.
      let hasBegun = false;
      const timed = (text: string, parameters: readonly unknown[]): QueryConfig => {
        if (hasBegun) return { text, values: [...parameters] };
        hasBegun = text.startsWith("begin");
        return hasBegun ? { text: `${text}; ${deadline}` } : standingAlone(text, parameters, deadline);
      };
      client.on("error", ignore);
      return {
        async query(text, parameters) {
          // pg garbles numbers in that mode, and no query can turn it off.
          if (Reflect.get(client, "binary")) throw new Error(`the pool must have "binary" off`);
          const results = await client.query({ ...timed(text, parameters), types: AS_TEXT });
          const { rows = [], rowCount } = [results].flat().at(-1) ?? results;
          return { rows, numAffectedRows: BigInt(rowCount ?? 0) };
        },
        release() {
          client.release();
          client.off("error", ignore);
        },
        discard: () => client.release(true),
      };
    },
    async close() {
      if (isOurs) await pool.end();
      else pool.off("error", ignore);
    },
    frames: {
      snapshot: transaction("begin isolation level repeatable read read only"),
      // One message, so the locks cost no round trip. They end with the transaction, as PgBouncer needs.
      change: (locks) =>
        transaction(
          [
            write,
            `set local lock_timeout = ${deadlineFor(DIRECTORY_LIMITS.changeWaitMs)}`,
            ...locks.map((name) => `select pg_advisory_xact_lock(x'${name}'::bigint)`),
          ].join("; "),
        ),
      migration: transaction(write, `select pg_advisory_xact_lock(${MIGRATION_LOCK})`),
    },
    hasOneWriter: false,
    tableOptions: "",
    textType: () => `text collate "C"`,
    contains: (column, text) => sql`strpos(lower(${column}), lower(${text} collate "C")) > 0`,
    isMissingTable: (error) => ownField(error, "code") === "42P01",
    isConflict: (error) => CONFLICTS.includes(ownField(error, "code")),
  };
}

export async function openPostgres(url: string): Promise<Engine> {
  const { default: pg } = await import("pg").catch(missingDriver("pg"));
  const pool = new pg.Pool({
    ...postgresConfig(url, pg.Client),
    max: DIRECTORY_LIMITS.connections,
    connectionTimeoutMillis: DIRECTORY_LIMITS.changeWaitMs,
    allowExitOnIdle: true,
  });
  return postgresOn(pool, true);
}
