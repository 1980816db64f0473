import type { Storage } from "../storage/storage.js";
import type { Connection } from "./connection.js";
import { underLock } from "./lock.js";
import { migrate } from "./migrations.js";
import { MongoRecords } from "./records.js";

export function mongoStorage(connection: Connection): Storage {
  return {
    migrate: (mayChange) => migrate(connection, mayChange),
    reader: (patience) => new MongoRecords(connection, patience),
    writer: (patience) => new MongoRecords(connection, patience),
    snapshot: (work) =>
      connection.inSession({ snapshot: true }, (session) =>
        work(new MongoRecords(connection, "change", session)),
      ),
    change: (patience, work) =>
      underLock(connection, (session) => work(new MongoRecords(connection, patience, session))),
    close: () => connection.close(),
  };
}
