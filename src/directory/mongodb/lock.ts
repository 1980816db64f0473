import { setTimeout } from "node:timers/promises";
import type { ClientSession, Document } from "mongodb";
import { Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { type Connection, DURABLE, PLAIN_READS } from "./connection.js";
import { MongoFailure } from "./failure.js";

const RETRY_MS = 10;
const LONGEST_RETRY_MS = 200;

/** Every change writes `turn` first, so no two are open at once. `holder` names the last transaction that did. */
export const lockCollection = (connection: Connection) => connection.collection("lock");

/**
 * The Stable API has no way to see or to end a transaction. Under `serverApi: { strict: true }` the driver adds
 * `apiStrict` to every command, with no option to leave it out, so it is taken off as the command is serialized.
 */
function administer(connection: Connection, command: Document): Promise<Document> {
  function toBSON(this: Document): Document {
    const { toBSON: _self, apiStrict: _strict, ...sent } = this;
    return sent;
  }
  return connection.run("request", ({ maxTimeMS }) =>
    connection.client.db("admin").command({ ...command, maxTimeMS, toBSON }, PLAIN_READS),
  );
}

/** The transaction that has the lock, while it runs no operation. A user may list their own with no further right. */
async function idleHolder(connection: Connection): Promise<Document | undefined> {
  const options = { ...PLAIN_READS, readConcern: { level: "local" } } as const;
  const holder = await connection.run("request", (bounds) =>
    lockCollection(connection).findOne({ _id: "holder" }, { ...bounds, ...options }),
  );
  if (!holder) return undefined;
  const pipeline = [
    { $currentOp: { idleSessions: true } },
    // The number tells our transaction from a later one of the app's in the same session.
    {
      $match: {
        "lsid.id": holder.session,
        "transaction.parameters.txnNumber": holder.transaction,
        active: false,
      },
    },
  ];
  const { cursor } = await administer(connection, { aggregate: 1, pipeline, cursor: {} });
  return cursor.firstBatch[0];
}

/** MongoDB keeps a transaction, and so the lock, for a minute after its client has died. This ends it sooner. */
class SilenceWatch {
  private progress: string | undefined;
  private since = 0;

  constructor(private readonly connection: Connection) {}

  async check(): Promise<void> {
    const { connection } = this;
    const holder = await idleHolder(connection);
    const { parameters, timeActiveMicros } = holder?.transaction ?? {};
    const progress = holder && JSON.stringify([holder.lsid.id, parameters.txnNumber, timeActiveMicros]);
    if (progress !== this.progress) [this.progress, this.since] = [progress, performance.now()];
    if (!holder || performance.now() - this.since < DIRECTORY_LIMITS.mongoSilentWriterMs) return;
    await administer(connection, { killSessions: [{ id: holder.lsid.id }] });
  }
}

/** Gives the failure where another attempt may succeed, as when another server has the lock. */
async function tryToLock(connection: Connection, session: ClientSession): Promise<MongoFailure | undefined> {
  const lock = lockCollection(connection);
  session.startTransaction({
    readConcern: { level: "snapshot" },
    writeConcern: DURABLE,
    readPreference: "primary",
    maxCommitTimeMS: DIRECTORY_LIMITS.changeWaitMs,
  });
  try {
    const turn = { $inc: { count: 1 } };
    await connection.run(
      "change",
      (bounds) => lock.updateOne({ _id: "turn" }, turn, { ...bounds, upsert: true }),
      session,
    );
  } catch (error) {
    if (error instanceof MongoFailure && error.isTransient) return error;
    throw error;
  }
  // Outside the transaction, so that the others can read it.
  const holder = { session: session.id?.id, transaction: session.serverSession.txnNumber };
  await connection.run("change", (bounds) =>
    lock.updateOne({ _id: "holder" }, { $set: holder }, { ...bounds, upsert: true, writeConcern: { w: 1 } }),
  );
  return undefined;
}

/** Runs `work` once, in a transaction that has the lock. MongoDB does not wait for a lock, so we try again. */
export async function underLock<T>(
  connection: Connection,
  work: (session: ClientSession) => Promise<T>,
): Promise<T> {
  const ends = performance.now() + DIRECTORY_LIMITS.changeWaitMs;
  const watch = new SilenceWatch(connection);
  for (let pauseMs = RETRY_MS; ; pauseMs = Math.min(pauseMs * 2, LONGEST_RETRY_MS)) {
    const outcome = await connection.inSession({ snapshot: false }, async (session) => {
      const failure = await tryToLock(connection, session);
      if (failure) return failure;
      const result = await work(session);
      await connection.run("change", () => session.commitTransaction(), session);
      return { result };
    });
    if (!(outcome instanceof Unavailable)) return outcome.result;
    if (performance.now() > ends) throw outcome;
    // Where this is not allowed, the lock comes free when MongoDB ends the transaction itself.
    if (pauseMs === LONGEST_RETRY_MS) await watch.check().catch(() => {});
    await setTimeout(pauseMs * Math.random());
  }
}
