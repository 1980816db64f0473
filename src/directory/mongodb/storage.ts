import type { Storage } from "../storage/storage.js";
import type { Connection } from "./connection.js";
import { underLocks } from "./lock.js";
import { migrate } from "./migrations.js";
import { MongoRecords } from "./records.js";

export function mongoStorage(connection: Connection): Storage {
  return {
    connections: connection.connections,
    migrate: (mayChange) => migrate(connection, mayChange),
    reader: (patience) => new MongoRecords(connection, patience),
    unlocked: (patience, work) => work(new MongoRecords(connection, patience)),
    snapshot: (work) =>
      connection.inSession({ snapshot: true }, (session) =>
        work(new MongoRecords(connection, "change", session)),
      ),
    change: (patience, locks, work) =>
      underLocks(connection, locks, (session) => work(new MongoRecords(connection, patience, session))),
    close: () => connection.close(),
  };
}
