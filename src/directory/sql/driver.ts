import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from "kysely";
import { within } from "../../app-code/deadline.js";
import { messageOf, Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { ownField } from "../../support/fields.js";
import type { Release, Slots } from "../../support/slots.js";
import { deadlineFor, type Engine, type Link } from "./engine.js";

/** The driver's own error is not its cause, since that holds the statement, and so perhaps a password's hash. */
export class DatabaseFailure extends Unavailable {
  constructor(
    error: unknown,
    readonly isMissingTable = false,
    readonly isConflict = false,
  ) {
    super(`the directory's database failed: ${messageOf(error) || ownField(error, "code")}`);
  }
}

/** After a failure nobody knows what state it is in, so it is never used again. */
class Connection implements DatabaseConnection {
  private failure: DatabaseFailure | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly link: Link,
    private readonly waitMs: number,
    private readonly free: Release,
  ) {}

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    if (this.failure) throw this.failure;
    try {
      return (await within(this.waitMs, this.link.query(sql, parameters))) as QueryResult<Row>;
    } catch (error) {
      this.failure = new DatabaseFailure(
        error,
        this.engine.isMissingTable(error),
        this.engine.isConflict(error),
      );
      throw this.failure;
    }
  }

  streamQuery = unused;

  end(): void {
    try {
      if (this.failure) this.link.discard();
      else this.link.release();
    } finally {
      this.free();
    }
  }
}

function unused(): never {
  throw new Error("The directory frames its own transactions, and streams nothing.");
}

/** We queue here and not in the pool, which could neither forget a caller who gave up nor put the app's first. */
async function acquire(engine: Engine, slots: Slots, waitMs: number): Promise<Connection> {
  const [patienceMs, askedAt] = [Math.min(waitMs, DIRECTORY_LIMITS.changeWaitMs), performance.now()];
  const late = (): Error => new Error(`no connection in ${patienceMs / 1000} seconds`);
  const free = await slots.take(patienceMs);
  if (!free) throw new DatabaseFailure(late());
  const lent = engine.connect(deadlineFor(waitMs));
  try {
    const link = await within(Math.max(1, Math.ceil(askedAt + patienceMs - performance.now())), lent, late);
    return new Connection(engine, link, waitMs, free);
  } catch (error) {
    // The slot stays taken for as long as the pool is still connecting for us.
    void lent.then((link) => link.release()).then(free, free);
    throw new DatabaseFailure(error);
  }
}

/** Kysely's own drivers wait for ever on a frozen connection, and give a broken one back to the pool. */
export function createDriver(engine: Engine, slots: Slots, waitMs: number): Driver {
  return {
    init: async () => {},
    destroy: async () => {},
    acquireConnection: () => acquire(engine, slots, waitMs),
    releaseConnection: async (connection) => (connection as Connection).end(),
    beginTransaction: unused,
    commitTransaction: unused,
    rollbackTransaction: unused,
  };
}
