import type { Db, MongoClient, MongoClientOptions } from "mongodb";
import { within } from "../../app-code/deadline.js";
import { badOption, messageOf } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { type Fields, isObject } from "../../support/fields.js";
import { missingDriver } from "../sql/missing-driver.js";
import { Connection, PLAIN_READS } from "./connection.js";
import { MongoFailure } from "./failure.js";

/** MongoDB 5.0, the first to read from a snapshot outside a transaction. */
const OLDEST_WIRE_VERSION = 13;

const OWN_DEFAULTS: MongoClientOptions = {
  maxPoolSize: DIRECTORY_LIMITS.connections,
  connectTimeoutMS: DIRECTORY_LIMITS.changeWaitMs,
  // For a commit or an abort, which take no such option of their own.
  socketTimeoutMS: DIRECTORY_LIMITS.silentWriterSeconds * 1000,
  // Shorter than our own wait, so that the driver's reason is the one that is reported.
  serverSelectionTimeoutMS: DIRECTORY_LIMITS.changeWaitMs / 2,
};

const has = (value: unknown, method: string): value is Fields =>
  isObject(value) && typeof value[method] === "function";

const isUrl = (source: unknown): boolean =>
  (typeof source === "string" || source instanceof URL) && /^mongodb(?:\+srv)?:\/\//.test(String(source));

/** A client, or Mongoose itself, counts too, so that it is refused with the fix. */
export const isMongoSource = (source: unknown): boolean =>
  isUrl(source) || has(source, "collection") || has(source, "startSession");

/** No message holds the URL, or a piece of it, since it may hold a password. */
async function ownClient(url: string): Promise<MongoClient> {
  const { MongoClient: Client } = await import("mongodb").catch(missingDriver("mongodb"));
  const defaults = Object.entries(OWN_DEFAULTS).filter(
    ([name]) => !new RegExp(`[?&]${name}=`, "i").test(url),
  );
  try {
    return new Client(url, Object.fromEntries(defaults));
  } catch (error) {
    const fix = /not supported|unsupported option/.test(messageOf(error))
      ? "It has an option that the mongodb driver does not support."
      : "Check its options, and percent-encode its user and password.";
    throw badOption(`the database's URL cannot be read. ${fix}`);
  }
}

/** The driver takes `tlsCAFile` and its like without `tls=true`, and then connects in plain text. */
function checkTls(url: string, client: MongoClient): void {
  const names = [...new URLSearchParams(url.replace(/^[^?]*/, "")).keys()];
  const isChosen = client.options.tls || names.some((name) => /^(?:tls|ssl)$/i.test(name));
  if (!isChosen && names.some((name) => /^(?:tls|ssl)/i.test(name)))
    throw badOption(`the database's URL has an option for TLS, but does not turn TLS on. Add "tls=true".`);
}

async function connectionTo(url: string, prefix: string): Promise<Connection> {
  const client = await ownClient(url);
  checkTls(url, client);
  const connection = new Connection(client, client.db(), prefix, true);
  await connection
    .run("change", () => client.connect())
    .catch(async (error) => {
      await connection.close();
      throw error;
    });
  return connection;
}

async function connectionOf(source: unknown, prefix: string): Promise<Connection> {
  const isMongoose = has(source, "asPromise");
  if (isMongoose)
    await within(DIRECTORY_LIMITS.changeWaitMs, (source.asPromise as () => Promise<unknown>)()).catch(
      (error) => {
        throw new MongoFailure(error);
      },
    );
  const db = isMongoose ? source.db : source;
  if (!has(db, "collection"))
    throw badOption(
      "openDirectory() takes a MongoDB client's database, client.db(), or mongoose.connection after the call to connect().",
    );
  // Older drivers keep it in their private state.
  const client = db.client ?? (isObject(db.s) ? db.s.client : undefined);
  // Driver 3, under Mongoose 5, has sessions but does not show its options.
  if (!has(client, "startSession") || !isObject(client.options))
    throw badOption("the directory needs version 5 or later of the mongodb driver, or Mongoose 7 or later.");
  return new Connection(client as unknown as MongoClient, db as unknown as Db, prefix, false);
}

async function checkServer(connection: Connection): Promise<void> {
  const hello = await connection.run("change", () =>
    connection.client.db("admin").command({ hello: 1 }, PLAIN_READS),
  );
  if (hello.maxWireVersion < OLDEST_WIRE_VERSION)
    throw badOption("the directory needs MongoDB 5.0 or later.");
  if (!hello.setName && hello.msg !== "isdbgrid")
    throw badOption(
      `this MongoDB is a standalone server, which has no transactions. Make it a replica set of one node: restart mongod with "--replSet rs0", and run "rs.initiate()" once in mongosh. Its data stays.`,
    );
}

export async function openMongo(source: unknown, prefix: string): Promise<Connection> {
  const connection = await (isUrl(source)
    ? connectionTo(String(source), prefix)
    : connectionOf(source, prefix));
  try {
    await checkServer(connection);
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  }
}
