import type { Collection, Document } from "mongodb";
import { STEPS } from "../schema/steps.js";
import { tablesAddedIn } from "../storage/records.js";
import { checkVersion, SCHEMA_VERSION, THE_STATE } from "../storage/state.js";
import { type Connection, DURABLE, type Stored } from "./connection.js";
import { lockCollection, underLocks } from "./lock.js";
import { MongoRecords } from "./records.js";

/** How long the document of an owner's lock outlasts its last use. */
const LOCK_SECONDS = 86_400;

/** Servers may run it at the same time, and again after a crash. Making an index makes its collection too. */
async function migrateTo(connection: Connection, version: number): Promise<void> {
  await Promise.all(
    tablesAddedIn(version).map(([kind, { key, indexes = [], mongoIndexes = [] }]) => {
      const specifications = [key, ...indexes, ...mongoIndexes].map((fields) => ({
        key: Object.fromEntries(fields.map((field) => [field, 1])),
        unique: true,
      }));
      return connection.run("bulk", (bounds) =>
        connection.collection(kind).createIndexes(specifications, bounds),
      );
    }),
  );
  const lock = lockCollection(connection);
  if (version === 1) await insertOnce(connection, lock, "turn", { count: 0 });
  if (version === 3)
    await connection.run("bulk", (bounds) =>
      lock.createIndexes([{ key: { used: 1 }, expireAfterSeconds: LOCK_SECONDS }], bounds),
    );
  const step = STEPS[version];
  if (step)
    await underLocks(connection, { owners: [], locksState: true }, (session) =>
      step(new MongoRecords(connection, "bulk", session)),
    );
}

async function insertOnce(
  connection: Connection,
  collection: Collection<Stored>,
  id: string,
  fields: Document,
): Promise<void> {
  const [filter, update]: [Document, Document] = [{ _id: id }, { $setOnInsert: fields }];
  await connection.run("change", (bounds) =>
    collection.updateOne(filter, update, { ...bounds, upsert: true, writeConcern: DURABLE }),
  );
}

async function versionIn(connection: Connection): Promise<number> {
  const [state] = await new MongoRecords(connection, "change").find("state", { where: THE_STATE });
  return state?.schema_version ?? 0;
}

/** Gives the version that it found. Of several servers that migrate at once, one finds the old version. */
export async function migrate(connection: Connection, mayChange: boolean): Promise<number> {
  const seen = await versionIn(connection);
  if (!mayChange || seen >= SCHEMA_VERSION) {
    checkVersion(seen);
    return SCHEMA_VERSION;
  }
  const state = connection.collection("state");
  await insertOnce(connection, state, "state", { ...THE_STATE, schema_version: 0, revision: 0, stamp: "" });
  let [version, found] = [seen, SCHEMA_VERSION];
  while (version < SCHEMA_VERSION) {
    await migrateTo(connection, version + 1);
    const [from, to] = [{ schema_version: version }, { schema_version: ++version }];
    const { modifiedCount } = await connection.run("change", (bounds) =>
      state.updateOne(from, { $set: to }, { ...bounds, writeConcern: DURABLE }),
    );
    if (modifiedCount > 0) found = Math.min(found, from.schema_version);
  }
  checkVersion(await versionIn(connection));
  return found;
}
