import type { Collection, Document } from "mongodb";
import { adoptAddresses } from "../accounts/addresses.js";
import { checkVersion, SCHEMA_VERSION, THE_STATE } from "../storage/state.js";
import { type Connection, DURABLE, type Stored } from "./connection.js";
import { lockCollection, underLock } from "./lock.js";
import { MongoRecords } from "./records.js";

type Migration = (connection: Connection) => Promise<void>;

/** Each index is its fields, with a space between them. Making one makes its collection too. */
async function createIndexes(connection: Connection, indexes: Record<string, string[]>): Promise<void> {
  const create = ([name, all]: [string, string[]]): Promise<unknown> => {
    const keys = all.map((fields) => Object.fromEntries(fields.split(" ").map((field) => [field, 1])));
    const specifications = keys.map((key) => ({ key, unique: true }));
    return connection.run("bulk", (bounds) =>
      connection.collection(name).createIndexes(specifications, bounds),
    );
  };
  await Promise.all(Object.entries(indexes).map(create));
}

/** A released step never changes. Servers may run one at the same time, and again after a crash. */
const MIGRATIONS: readonly Migration[] = [
  async (connection) => {
    await createIndexes(connection, {
      grants: ["role resource action", "resource role action"],
      inclusions: ["role included", "included role"],
      assignments: ["user_id role", "role user_id"],
      accounts: ["user_id"],
      routes: ["path method"],
      audit: ["id", "stamp", "user_id id"],
    });
    await insertOnce(connection, lockCollection(connection), "turn", { count: 0 });
  },
  async (connection) => {
    await createIndexes(connection, {
      addresses: ["address", "user_id"],
      factors: ["user_id kind", "key_id user_id kind"],
      secrets: ["hash", "owner hash", "expires hash"],
      devices: ["id", "user_id id", "user_key id", "expires id"],
      api_keys: ["hash", "user_id hash", "user_key hash", "expires hash"],
      last_logins: ["user_id", "username user_id"],
      events: ["id", "user_id id", "action id"],
    });
    await underLock(connection, (session) => adoptAddresses(new MongoRecords(connection, "bulk", session)));
  },
];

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
  for (const step of MIGRATIONS.slice(seen)) {
    await step(connection);
    const [from, to] = [{ schema_version: version }, { schema_version: ++version }];
    const { modifiedCount } = await connection.run("change", (bounds) =>
      state.updateOne(from, { $set: to }, { ...bounds, writeConcern: DURABLE }),
    );
    if (modifiedCount > 0) found = Math.min(found, from.schema_version);
  }
  checkVersion(await versionIn(connection));
  return found;
}
