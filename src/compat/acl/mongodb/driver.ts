import { badOption, kindOf } from "../../../core/errors.js";
import { COMPAT_LIMITS } from "../../../core/limits.js";
import { type Fields, isObject } from "../../../support/fields.js";
import { answered } from "../../shared/answered.js";
import { sharingPool } from "../../shared/mongo-pool.js";

interface Cursor {
  toArray(): Promise<Fields[]>;
}

/** What is used of the driver, which has had all of it since version 3. */
export interface Db {
  readonly databaseName: string;
  /** Older drivers keep it in their private state. */
  readonly client?: unknown;
  readonly s?: { readonly client?: unknown };
  listCollections(filter: Fields, options: Fields): Cursor;
  collection(name: string): {
    find(filter: Fields, options: Fields): Cursor;
    bulkWrite(operations: Fields[], options: Fields): Promise<unknown>;
    createIndex(fields: Fields): Promise<unknown>;
    listIndexes(): Cursor;
    drop(): Promise<unknown>;
  };
}

const DUPLICATE_KEY = 11_000;

/** A secondary may still hold a grant that was revoked. */
export const FROM_PRIMARY = { readPreference: "primary" };

export const inTime = <T>(work: Promise<T>): Promise<T> => answered("MongoDB", work);

const inTurn = <T>(db: Db, run: () => Promise<T>): Promise<T> =>
  sharingPool(db.client ?? db.s?.client, "MongoDB", run);

export function checkDb(db: unknown): Db {
  if (isObject(db) && typeof db.collection === "function" && typeof db.databaseName === "string")
    return db as unknown as Db;
  throw badOption(
    `mongodbBackend takes a Db, but got ${kindOf(db)}. Pass client.db(), or mongoose.connection.db once it is connected.`,
  );
}

export function find(db: Db, collection: string, filter: Fields, options?: Fields): Promise<Fields[]> {
  const all = { ...FROM_PRIMARY, maxTimeMS: COMPAT_LIMITS.storeWaitMs, ...options };
  return inTurn(db, () => db.collection(collection).find(filter, all).toArray());
}

/** Runs the operations in order. They must be safe to repeat. */
export async function write(db: Db, collection: string, operations: Fields[]): Promise<void> {
  const options = { ordered: true, maxTimeMS: COMPAT_LIMITS.storeWaitMs };
  if (operations.length === 0) return;
  for (let retries = operations.length; ; retries--) {
    try {
      await inTurn(db, () => db.collection(collection).bulkWrite(operations, options));
      return;
    } catch (error) {
      // A duplicate means that another process made a document first, and the next try finds it.
      if (!isObject(error) || error.code !== DUPLICATE_KEY || retries === 0) throw error;
    }
  }
}

/** A few at a time, since the pool is the app's. After a failure no more begin, and none is left running. */
export async function forEachCollection<T>(
  items: Iterable<T>,
  run: (item: T) => Promise<void>,
): Promise<void> {
  const waiting = [...items];
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    while (waiting.length > 0 && failures.length === 0)
      await run(waiting.pop() as T).catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: COMPAT_LIMITS.collectionsAtOnce }, work));
  if (failures.length > 0) throw failures[0];
}
