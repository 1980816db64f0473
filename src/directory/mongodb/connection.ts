import type { ClientSession, Collection, Db, Document, MongoClient } from "mongodb";
import { within } from "../../app-code/deadline.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { remember } from "../../support/remember.js";
import { type Release, Slots } from "../../support/slots.js";
import { closedError } from "../errors.js";
import type { Patience } from "../storage/storage.js";
import { MongoFailure } from "./failure.js";
import { unref } from "./unref.js";

const WAIT_MS: Record<Patience, number> = {
  request: DIRECTORY_LIMITS.requestWaitMs,
  change: DIRECTORY_LIMITS.changeWaitMs,
  bulk: DIRECTORY_LIMITS.bulkWaitMs,
};

/** These override the client's own, under which a read might give old roles, or bytes in place of a document. */
export const PLAIN_READS = {
  readPreference: "primary",
  raw: false,
  promoteValues: true,
  promoteLongs: true,
  useBigInt64: false,
} as const;

/** What is acknowledged outlasts a crash or a failover. */
export const DURABLE = { w: "majority", journal: true } as const;

/** The options of one operation. The server ends it at `maxTimeMS`. If no word of that comes, its socket is closed. */
export interface Bounds {
  readonly maxTimeMS: number;
  readonly socketTimeoutMS: number;
  readonly session?: ClientSession;
}

/** Only the documents that there is one of have an `_id` of our choosing. */
export interface Stored extends Document {
  _id?: string;
}

const ignore = (): void => {};

/** One directory's collections. Whatever fails in the database, or takes too long, is Unavailable. */
export class Connection {
  readonly connections: number;
  /** Operations wait here, where they hold no connection. */
  private readonly slots: Slots;
  private readonly collections = new Map<string, Collection<Stored>>();
  private readonly lastOperations = new WeakMap<ClientSession, Promise<unknown>>();
  private running = 0;
  private isClosed = false;

  constructor(
    readonly client: MongoClient,
    private readonly db: Db,
    private readonly prefix: string,
    private readonly isOurs: boolean,
  ) {
    // A pool size of 0 means no limit.
    const half = Math.max(1, Math.floor((client.options.maxPoolSize || Number.POSITIVE_INFINITY) / 2));
    this.connections = isOurs
      ? DIRECTORY_LIMITS.connections
      : Math.min(half, DIRECTORY_LIMITS.mongoSharedConnections);
    this.slots = new Slots(this.connections);
  }

  collection(name: string): Collection<Stored> {
    return remember(this.collections, name, () =>
      this.db.collection<Stored>(this.prefix + name, { ...PLAIN_READS, writeConcern: DURABLE }),
    );
  }

  /** The wait for a connection counts towards the deadline. */
  async run<T>(
    patience: Patience,
    operation: (bounds: Bounds) => Promise<T>,
    session?: ClientSession,
  ): Promise<T> {
    if (this.isClosed) throw closedError();
    const waitMs = WAIT_MS[patience];
    const ends = performance.now() + waitMs;
    const result = this.slots.take(waitMs).then((release) => {
      if (!release) throw new Error(`no connection in ${waitMs / 1000} seconds`);
      const leftMs = Math.max(1, Math.floor(ends - performance.now()));
      const bounds = { maxTimeMS: leftMs, socketTimeoutMS: leftMs + WAIT_MS.request };
      return this.holding(release, () => operation({ ...bounds, ...(session && { session }) }));
    });
    if (session) this.lastOperations.set(session, result.catch(ignore));
    try {
      return await within(waitMs, result);
    } catch (error) {
      throw new MongoFailure(error);
    }
  }

  /** A transaction that `work` leaves open is aborted. */
  async inSession<T>(
    options: { snapshot: boolean },
    work: (session: ClientSession) => Promise<T>,
  ): Promise<T> {
    if (this.isClosed) throw closedError();
    const session = this.client.startSession({ ...options, causalConsistency: false });
    try {
      return await work(session);
    } finally {
      await within(WAIT_MS.request, this.end(session)).catch(ignore);
    }
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    // A database that is gone cannot be told, and need not be.
    if (this.isOurs) await within(WAIT_MS.request, this.client.close()).catch(() => unref(this.client));
  }

  private async end(session: ClientSession): Promise<void> {
    // A write that we gave up on may still wait in the driver. After an abort it would be made, and by itself.
    await this.lastOperations.get(session);
    // An abort frees the lock, so it is sent even if no slot comes free.
    const release = session.inTransaction() ? await this.slots.take(WAIT_MS.change) : undefined;
    await this.holding(release ?? ignore, () => session.endSession());
  }

  /** An operation keeps its slot until it ends, even if its caller has given up. */
  private async holding<T>(release: Release, operation: () => Promise<T>): Promise<T> {
    this.running++;
    try {
      return await operation();
    } finally {
      release();
      if (--this.running === 0 && this.isOurs) unref(this.client);
    }
  }
}
