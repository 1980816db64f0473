import type { Warn } from "../support/warnings.js";
import { isMongoSource, openMongo } from "./mongodb/open.js";
import { mongoStorage } from "./mongodb/storage.js";
import { Database } from "./sql/database.js";
import { openEngine } from "./sql/open-engine.js";
import { sqlStorage } from "./sql/storage.js";
import type { Storage } from "./storage/storage.js";

export async function openStorage(source: unknown, prefix: string, warn: Warn): Promise<Storage> {
  return isMongoSource(source)
    ? mongoStorage(await openMongo(source, prefix))
    : sqlStorage(new Database(await openEngine(source, prefix, warn), prefix));
}
