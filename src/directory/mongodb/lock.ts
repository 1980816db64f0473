import { setTimeout } from "node:timers/promises";
import type { ClientSession, Document } from "mongodb";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { lockName } from "../storage/locks.js";
import type { Locks } from "../storage/storage.js";
import { type Connection, DURABLE, PLAIN_READS } from "./connection.js";
import { MongoFailure } from "./failure.js";

const RETRY_MS = 10;
const LONGEST_RETRY_MS = 200;

/** A transaction writes the document `id` first, so no two are open at once. `holder` names the last one that did. */
interface Lock {
  readonly id: string;
  readonly holder: string;
}

const STATE_LOCK: Lock = { id: "turn", holder: "holder" };

function lockOf(owner: string): Lock {
  const name = lockName("", owner);
  return { id: `turn.${name}`, holder: `holder.${name}` };
}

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
async function idleHolder(connection: Connection, lock: Lock): Promise<Document | undefined> {
  const options = { ...PLAIN_READS, readConcern: { level: "local" } } as const;
  const holder = await connection.run("request", (bounds) =>
    lockCollection(connection).findOne({ _id: lock.holder }, { ...bounds, ...options }),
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

  async check(lock: Lock): Promise<void> {
    const { connection } = this;
    const holder = await idleHolder(connection, lock);
    const { parameters, timeActiveMicros } = holder?.transaction ?? {};
    const progress = holder && JSON.stringify([holder.lsid.id, parameters.txnNumber, timeActiveMicros]);
    if (progress !== this.progress) [this.progress, this.since] = [progress, performance.now()];
    if (!holder || performance.now() - this.since < DIRECTORY_LIMITS.mongoSilentWriterMs) return;
    await administer(connection, { killSessions: [{ id: holder.lsid.id }] });
  }
}

/** Another attempt may succeed. `lock` is the one that another transaction has, if that was the cause. */
interface Setback {
  readonly failure: MongoFailure;
  readonly lock?: Lock;
}

async function tryToLock(
  connection: Connection,
  session: ClientSession,
  locks: readonly Lock[],
): Promise<Setback | undefined> {
  const collection = lockCollection(connection);
  session.startTransaction({
    readConcern: { level: "snapshot" },
    writeConcern: DURABLE,
    readPreference: "primary",
    maxCommitTimeMS: DIRECTORY_LIMITS.changeWaitMs,
  });
  // By this, MongoDB removes the documents of owners who have gone.
  const $currentDate = { used: true } as const;
  for (const lock of locks) {
    try {
      const turn = { $inc: { count: 1 }, $currentDate };
      await connection.run(
        "change",
        (bounds) => collection.updateOne({ _id: lock.id }, turn, { ...bounds, upsert: true }),
        session,
      );
    } catch (failure) {
      if (failure instanceof MongoFailure && (failure.isTransient || failure.isConflict))
        return { failure, lock };
      throw failure;
    }
  }
  // Outside the transaction, so that the others can read it.
  const $set = { session: session.id?.id, transaction: session.serverSession.txnNumber };
  await Promise.all(
    locks.map(({ holder }) =>
      connection.run("change", (bounds) =>
        collection.updateOne(
          { _id: holder },
          { $set, $currentDate },
          { ...bounds, upsert: true, writeConcern: { w: 1 } },
        ),
      ),
    ),
  );
  return undefined;
}

/**
 * Runs `work` in a transaction that has the locks. MongoDB does not wait for a lock, so we try again. A transaction cannot
 * write what has changed since it began, so it takes the state's lock at the start too.
 */
export async function underLocks<T>(
  connection: Connection,
  { owners, locksState }: Locks,
  work: (session: ClientSession) => Promise<T>,
): Promise<T> {
  const locks = [...owners.map(lockOf), ...(locksState ? [STATE_LOCK] : [])];
  const ends = performance.now() + DIRECTORY_LIMITS.changeWaitMs;
  const watch = new SilenceWatch(connection);

  async function attempt(session: ClientSession): Promise<Setback | { result: T }> {
    const setback = await tryToLock(connection, session, locks);
    if (setback) return setback;
    try {
      const result = await work(session);
      await connection.run("change", () => session.commitTransaction(), session);
      return { result };
    } catch (failure) {
      if (failure instanceof MongoFailure && failure.isConflict) return { failure };
      throw failure;
    }
  }

  for (let pauseMs = RETRY_MS; ; pauseMs = Math.min(pauseMs * 2, LONGEST_RETRY_MS)) {
    const outcome = await connection.inSession({ snapshot: false }, attempt);
    if ("result" in outcome) return outcome.result;
    if (performance.now() > ends) throw outcome.failure;
    // Where this is not allowed, the lock comes free when MongoDB ends the transaction itself.
    if (outcome.lock && pauseMs === LONGEST_RETRY_MS) await watch.check(outcome.lock).catch(() => {});
    await setTimeout(pauseMs * Math.random());
  }
}
