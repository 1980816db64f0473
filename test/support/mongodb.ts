import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { expect, onTestFinished, vi } from "vitest";
import { LAYOUTS } from "../../src/directory/storage/records.js";
import { openDirectory } from "../../src/directory.js";
import { freePort, run } from "./processes.js";
import { MONGODB_URL } from "./services.js";

const COLLECTIONS = ["lock", ...Object.keys(LAYOUTS)];

async function withDb(url, work) {
  const client = new MongoClient(url);
  try {
    return await work(client.db());
  } finally {
    await client.close();
  }
}

/** A place for one test's collections, which go with it. Each `open` is another server on them. */
function create(url = MONGODB_URL) {
  const prefix = `t${randomBytes(6).toString("hex")}_`;
  const opened = [];
  /** Works past the directory, on a client of its own. `work` gets the collections, by their names with no prefix. */
  const edit = (work) =>
    withDb(url, (db) =>
      work(Object.fromEntries(COLLECTIONS.map((name) => [name, db.collection(prefix + name)]))),
    );
  onTestFinished(async () => {
    await Promise.all(opened.map((directory) => directory.close()));
    if (url === MONGODB_URL)
      await edit((all) =>
        Promise.all(Object.values(all).map((collection) => collection.drop().catch(() => {}))),
      );
  });
  return {
    url,
    prefix,
    edit,
    async open(options = {}, source = url) {
      const directory = await openDirectory(source, { prefix, ...options });
      opened.push(directory);
      return directory;
    },
  };
}

export const MONGODB = { name: "mongodb", skip: !MONGODB_URL, create };

/** A server of the test's own, which it may lock, freeze or kill: a replica set of one node, or a standalone. */
export async function ownMongod({ isStandalone = false, hasAuth = false, isInitiated = true } = {}) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), "cansec-"))];
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const host = `127.0.0.1:${port}`;
  const args = [
    ...["--dbpath", folder, "--bind_ip", "127.0.0.1", "--port", String(port), "--nounixsocket"],
    ...["--wiredTigerCacheSizeGB", "0.25", "--setParameter", "enableTestCommands=1"],
    ...(isStandalone ? [] : ["--replSet", "rs0"]),
  ];
  if (hasAuth) {
    writeFileSync(join(folder, "key"), randomBytes(24).toString("hex"), { mode: 0o600 });
    args.push("--keyFile", join(folder, "key"));
  }
  const admin = (command) =>
    withDb(`mongodb://${host}/admin?directConnection=true`, (db) => db.command(command));
  const start = async () => (await run("mongod", args, /Waiting for connections/)).child;
  const writable = () =>
    vi.waitFor(async () => expect(await admin({ hello: 1 })).toMatchObject({ isWritablePrimary: true }), {
      timeout: 60_000,
      interval: 100,
    });
  let child = await start();
  if (isInitiated) {
    if (!isStandalone) await admin({ replSetInitiate: { _id: "rs0", members: [{ _id: 0, host }] } });
    await writable();
  }
  return {
    url: `mongodb://${host}/test`,
    admin,
    signal: (name) => child.kill(name),
    async startAgain() {
      if (child.signalCode === null) await once(child, "close");
      child = await start();
      await writable();
    },
  };
}
