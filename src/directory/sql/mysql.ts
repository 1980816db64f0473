import type { Socket } from "node:net";
import { promisify } from "node:util";
import { MysqlAdapter, MysqlIntrospector, MysqlQueryCompiler, type QueryResult, sql } from "kysely";
import type { Pool, PoolConnection, PoolOptions, QueryOptions, ResultSetHeader } from "mysql2";
import { within } from "../../app-code/deadline.js";
import { badOption, messageOf } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Fields } from "../../support/fields.js";
import { ownField } from "../../support/fields.js";
import { withDeadline } from "../../support/mysql-statements.js";
import { DatabaseFailure } from "./driver.js";
import { deadlineFor, type Engine, type Frame, shareOf } from "./engine.js";
import { missingDriver } from "./missing-driver.js";
import { mysqlConfig } from "./mysql-url.js";

// Texts go to and fro as bytes, so that no character set, collation or SQL mode can touch them.
const toBytes = (value: unknown): unknown => (typeof value === "string" ? Buffer.from(value) : value);

// Only a function overrides the pool's `typeCast`, which might read a name as Latin-1, and so as another's.
const PLAIN_ROWS: Omit<QueryOptions, "sql"> = {
  rowsAsArray: false,
  nestTables: false,
  typeCast: (_field, next) => next(),
};

function withTexts(row: Fields): Fields {
  for (const [name, value] of Object.entries(row)) if (Buffer.isBuffer(value)) row[name] = value.toString();
  return row;
}

function query(
  connection: PoolConnection,
  text: string,
  parameters: readonly unknown[],
): Promise<QueryResult<unknown>> {
  return new Promise((resolve, reject) => {
    // Filled in here, since the pool may have a `queryFormat` that knows no `?`.
    let at = 0;
    const filled = text.replaceAll("?", () => connection.escape(toBytes(parameters[at++])));
    connection.query({ sql: filled, ...PLAIN_ROWS }, (error, result) => {
      if (error) reject(error);
      else if (Array.isArray(result)) resolve({ rows: (result as Fields[]).map(withTexts) });
      else resolve({ rows: [], numAffectedRows: BigInt((result as ResultSetHeader).affectedRows) });
    });
  });
}

// Spelled out, since `completion_type` can make a plain one begin another transaction, or disconnect.
const [COMMIT, ROLLBACK] = ["commit and no chain no release", "rollback and no chain no release"];

/** These settings belong to the session, which may be the app's, so they are put back afterwards. */
function writing(
  begin: readonly string[],
  commit: string,
  rollback: string,
  locks: readonly string[] = [],
): Frame {
  const lockWaitSeconds = Math.floor(deadlineFor(DIRECTORY_LIMITS.changeWaitMs) / 1000);
  const settings = Object.entries({
    wait_timeout: DIRECTORY_LIMITS.silentWriterSeconds,
    innodb_lock_wait_timeout: lockWaitSeconds,
    lock_wait_timeout: lockWaitSeconds,
    sql_safe_updates: 0,
  });
  const change = `set ${settings.map(([name, value]) => `@cansec_${name} = @@${name}, ${name} = ${value}`)}`;
  // A named lock needs no row, and so locks no gap. It too is the session's, and goes with a connection that is discarded.
  const taken = locks.map((name) => `get_lock('cansec.${name}', ${lockWaitSeconds})`);
  const lock = locks.length > 0 ? [`select (${taken.join(" and ")}) is not true as is_refused`] : [];
  const restore = `set ${[
    ...settings.map(([name]) => `${name} = @cansec_${name}`),
    ...locks.map((name) => `@cansec_released = release_lock('cansec.${name}')`),
  ]}`;
  return { begin: [change, ...lock, ...begin], commit: [commit, restore], rollback: [rollback, restore] };
}

const NO_ROW_LIMIT = "18446744073709551615";

/** Under these, a lone `select` would give old roles, roles that were never committed, or only some. */
async function faultOfSession(connection: PoolConnection): Promise<string | undefined> {
  const read = async (text: string): Promise<unknown> => (await query(connection, text, [])).rows[0];
  const settings = await read("select @@autocommit as commits, @@sql_select_limit as most limit 1");
  if (Number(ownField(settings, "commits")) !== 1) return "autocommit on";
  if (Number(ownField(settings, "most")) < 2 ** 31 - 1) return "no sql_select_limit";
  // Its name differs between releases.
  const isolation = await read(
    "show variables where variable_name in ('transaction_isolation', 'tx_isolation')",
  );
  return ownField(isolation, "Value") === "READ-UNCOMMITTED"
    ? "an isolation level above READ UNCOMMITTED"
    : undefined;
}

async function chainsTransactions(connection: PoolConnection): Promise<boolean> {
  const { rows } = await query(connection, "show variables where variable_name = 'completion_type'", []);
  return ownField(rows[0], "Value") === "CHAIN";
}

/** mysql2 will not fetch the key that `caching_sha2_password` needs over a connection that anyone could answer. */
const NEEDS_TLS = "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED";

const CONFLICTS: readonly unknown[] = ["ER_LOCK_DEADLOCK", "ER_DUP_ENTRY"];

const UNLOCK = "do release_lock('cansec.migration')";

export function mysqlOn(pool: Pool, isOurs: boolean): Engine {
  const checked = new WeakSet<PoolConnection>();
  const chaining = new WeakSet<PoolConnection>();

  async function check(connection: PoolConnection): Promise<void> {
    if (isOurs) {
      await query(connection, `set autocommit = 1, sql_select_limit = ${NO_ROW_LIMIT}`, []);
      await query(connection, "set session transaction isolation level repeatable read", []);
    } else {
      const fault = await faultOfSession(connection);
      if (fault) throw new Error(`the pool must have ${fault}`);
      if (await chainsTransactions(connection)) chaining.add(connection);
    }
    checked.add(connection);
  }

  async function prepare(connection: PoolConnection): Promise<void> {
    if (!checked.has(connection)) await check(connection);
    // The app's last commit began a transaction, whose snapshot would show us old roles for ever.
    if (chaining.has(connection)) await query(connection, COMMIT, []);
  }

  function explain(error: unknown): never {
    if (ownField(error, "code") !== NEEDS_TLS) throw error;
    const fix = isOurs
      ? `Add "ssl-mode=VERIFY_IDENTITY" to the URL, or "ssl-mode=REQUIRED" if the server's certificate is self-signed.`
      : `Give the pool the option "ssl".`;
    const message = `this MySQL account needs TLS for its first login after the server starts. ${fix}`;
    throw Object.assign(new Error(message), { code: NEEDS_TLS });
  }

  return {
    dialect: {
      createAdapter: () => new MysqlAdapter(),
      createIntrospector: (db) => new MysqlIntrospector(db),
      createQueryCompiler: () => new MysqlQueryCompiler(),
    },
    connections: isOurs ? DIRECTORY_LIMITS.connections : shareOf(pool.config?.connectionLimit),
    async connect(deadlineMs) {
      const connection = await promisify(pool.getConnection).call(pool).catch(explain);
      let isPrepared = false;
      const socket: Socket = Reflect.get(connection, "stream");
      if (isOurs) socket.ref();
      return {
        async query(text, parameters) {
          if (!isPrepared) await prepare(connection);
          isPrepared = true;
          // A write is bounded by its frame.
          return query(
            connection,
            text.startsWith("select") ? withDeadline(text, deadlineMs) : text,
            parameters,
          );
        },
        release() {
          if (isOurs) socket.unref();
          connection.release();
        },
        discard() {
          connection.destroy();
          // mysql2 only half closes it, which a frozen server never answers.
          socket.destroy();
        },
      };
    },
    close: async () => (isOurs ? promisify(pool.end).call(pool) : undefined),
    frames: {
      snapshot: {
        begin: ["set transaction isolation level repeatable read", "start transaction read only"],
        commit: [COMMIT],
        rollback: [ROLLBACK],
      },
      // Under "repeatable read", a search would lock the gaps in which other users' rows belong.
      change: (locks) =>
        writing(["set transaction isolation level read committed", "begin"], COMMIT, ROLLBACK, locks),
      // MySQL cannot roll a schema change back, so each step of a migration can be run again.
      migration: writing([`do get_lock('cansec.migration', ${DIRECTORY_LIMITS.bulkWaitMs})`], UNLOCK, UNLOCK),
    },
    hasOneWriter: false,
    tableOptions: "engine = InnoDB row_format = dynamic",
    textType: (bytes) => (bytes ? `varbinary(${bytes})` : "longblob"),
    contains: (column, text) =>
      sql`instr(cast(lower(convert(${column} using utf8mb4)) as binary), cast(lower(convert(${text} using utf8mb4)) as binary)) > 0`,
    isMissingTable: (error) => ownField(error, "code") === "ER_NO_SUCH_TABLE",
    isConflict: (error) => CONFLICTS.includes(ownField(error, "code")),
  };
}

/** Connects once, so that a URL which cannot work is refused with its fix. */
export async function openMysql(url: string): Promise<Engine> {
  const { config, fallback } = mysqlConfig(url);
  const { default: mysql } = await import("mysql2").catch(missingDriver("mysql2"));
  const { connections, changeWaitMs } = DIRECTORY_LIMITS;

  function createPool(options: PoolOptions): Pool {
    try {
      return mysql.createPool({ ...options, connectionLimit: connections, connectTimeout: changeWaitMs });
    } catch (error) {
      throw badOption(`mysql2 refuses the database's URL: ${messageOf(error)}`);
    }
  }

  async function open(options: PoolOptions): Promise<Engine> {
    const engine = mysqlOn(createPool(options), true);
    try {
      (await within(changeWaitMs, engine.connect(changeWaitMs))).release();
      return engine;
    } catch (error) {
      engine.close().catch(() => {});
      const code = ownField(error, "code");
      if (code === "HANDSHAKE_NO_SSL_SUPPORT" && fallback && options !== fallback) return open(fallback);
      throw code === NEEDS_TLS ? badOption(messageOf(error)) : new DatabaseFailure(error);
    }
  }

  return open(config);
}
