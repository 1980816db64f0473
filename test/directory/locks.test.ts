import mysql from "mysql2/promise";
import pg from "pg";
import { describe, expect, it, onTestFinished } from "vitest";
import { MEMORY } from "../../src/core/directory.js";
import { ACCOUNT_LIMITS } from "../../src/core/limits.js";
import { removeCredentials } from "../../src/directory/accounts/credentials.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { DATABASES, PGBOUNCER, SERVERS, SQLITE } from "../support/databases.js";
import { codeOf, soon } from "./support.js";

const storeOf = (directory) => directoryInternalsOf(directory).accounts;
const LATER = Date.UTC(2100, 0);
const device = (userId, id) => ({
  id,
  userId,
  userKey: userId,
  username: userId,
  login: {},
  created: 1,
  expires: LATER,
});
const secret = (owner, hash = owner, expires = LATER) => ({
  hash,
  purpose: "reset",
  owner,
  expires,
  details: "0",
});

function signal() {
  let resolve = () => {};
  const promise = new Promise<void>((done) => {
    resolve = done;
  });
  return { promise, resolve };
}

/** Begins a write that stays open after its `work`, until the function that this gives is called. */
async function hanging(begin, work) {
  const [reached, released] = [signal(), signal()];
  const done = begin(async (db) => {
    await work(db);
    reached.resolve();
    await released.promise;
    return {};
  });
  onTestFinished(released.resolve);
  await Promise.race([reached.promise, done]);
  return () => {
    released.resolve();
    return done;
  };
}

/** All that a user's logins, links and changes write. */
async function live(directory, user) {
  const store = storeOf(directory);
  for (const id of ["1", "2", "3"]) await store.logins.addDevice(device(user, user + id));
  expect(await store.compareAndSet("devices", { id: `${user}1` }, { details: "{}" })).toBe(true);
  await store.logins.removeDevice(`${user}1`);
  await store.write(user, (db) => db.insert("secrets", [secret(user)]));
  await store.logins.removeAll(user, ["devices", "api_keys"]);
  await store.write(user, (db) => removeCredentials(db, user));
  await directory[MEMORY].revocations.append({ userKey: user, stamp: 1, expires: LATER });
  expect(await store.reader().find("devices", { where: { user_id: user } })).toEqual([]);
}

async function withBob(directory) {
  const store = storeOf(directory);
  await store.logins.addDevice(device("bob", "bob1"));
  await store.write("bob", (db) => db.insert("secrets", [secret("bob")]));
  return store;
}

for (const { name, skip, create } of [...DATABASES, PGBOUNCER]) {
  describe.skipIf(skip)(`writes on ${name}`, () => {
    const twoServers = async (place = create()) => [await place.open(), await place.open()];

    it("of one owner run one at a time on all servers, in whatever order a change names its owners", async () => {
      const stores = (await twoServers()).map(storeOf);
      await stores[0].write("ann", (db) => db.insert("secrets", [secret("ann")]));
      const count = async (db) => {
        const [{ details }] = await db.find("secrets");
        return {
          matched: await db.update("secrets", { hash: "ann" }, { details: `${Number(details) + 1}` }),
        };
      };
      await Promise.all(
        [...stores, ...stores, ...stores].flatMap((store) => [
          store.write("ann", count),
          store.commit({ action: "register", user: "ann", owners: ["bob"], apply: count }),
          store.commit({ action: "register", user: "bob", owners: ["ann"], apply: count }),
        ]),
      );
      expect(await stores[1].reader().find("secrets")).toMatchObject([{ details: "18" }]);
    });

    it("have one winner for a single-use value, even under different owners", async () => {
      const stores = (await twoServers()).map(storeOf);
      const winners = async (attempt) =>
        (await Promise.all([...stores, ...stores, ...stores].map(attempt))).filter(Boolean).length;
      const claim = async (db) =>
        (await db.find("secrets")).length === 0 && db.insert("secrets", [secret("ann")]).then(() => true);
      expect([
        await winners((store, at) => store.write(`a${at}`, claim)),
        await winners((store, at) =>
          store.compareAndSet("secrets", { hash: "ann", details: "0" }, { details: `${at + 1}` }),
        ),
        await winners((store, at) => store.write(`a${at}`, (db) => db.remove("secrets", { hash: "ann" }))),
      ]).toEqual([1, 1, 1]);
    });

    it("of many users at once all succeed, beside the activity's", async () => {
      const both = await twoServers();
      await Promise.all(
        Array.from({ length: 24 }, async (_, at) => {
          const [directory, user] = [both[at % 2], `user${at}-`];
          const { logins, flush } = storeOf(both[(at + 1) % 2]);
          await directory.assign(user, "staff");
          logins.note({ action: "login", userId: user, username: user });
          logins.prolongDevice(`${user}2`, LATER + 1);
          await Promise.all([live(directory, user), flush()]);
          await directory.removeUser(user);
        }),
      );
      expect((await both[0].export()).audit).toHaveLength(48);
    });

    // SQLite has one writer.
    if (name === SQLITE.name) return;

    it("go on while another user's hangs, however many wait behind that", async () => {
      const [one, other] = await twoServers();
      const store = await withBob(one);
      const finish = await hanging(
        (work) => store.write("bob", work),
        (db) => removeCredentials(db, "bob"),
      );
      const flood = Array.from({ length: 600 }, () => codeOf(store.write("bob", async () => {})));
      const refreshes = Array.from({ length: 20 }, () =>
        codeOf(store.compareAndSet("devices", { id: "bob1" }, { details: "{}" })),
      );
      for (const user of ["bob", "ann"]) store.logins.prolongDevice(`${user}1`, LATER + 1);
      const flushed = store.flush();
      for (const [directory, user] of [
        [one, "ann"],
        [other, "cy"],
      ]) {
        await live(directory, user);
        await directory.createAccount(user, "a password", "staff");
        await directory.removeUser(user);
      }
      await finish();
      await Promise.all([flushed, ...refreshes]);
      expect((await Promise.all(flood)).filter((code) => code === "no error")).toHaveLength(
        ACCOUNT_LIMITS.waitingWrites - 1,
      );
    });

    it("go on while another user's change hangs", async () => {
      const [one, other] = await twoServers();
      const store = await withBob(one);
      const begin = (apply) => store.commit({ action: "resetPassword", user: "bob", apply });
      const finish = await hanging(begin, (db) => removeCredentials(db, "bob"));
      await live(other, "ann");
      // On MongoDB, changes with an audit entry take turns from their start.
      if (name !== "mongodb") await other.assign("ann", "staff");
      expect(await finish()).toBe(true);
    });

    it("do not fail for a record that changed under them", async () => {
      const store = await withBob(await create().open());
      let isChanged = false;
      await store.write("bob", async (db) => {
        await db.find("devices");
        isChanged ||= await store.compareAndSet("devices", { id: "bob1" }, { details: "{}" });
        await db.remove("devices", { user_id: "bob" });
      });
      expect([isChanged, await store.reader().find("devices")]).toEqual([true, []]);
    });
  });
}

for (const { name, skip, create } of [...SERVERS, PGBOUNCER]) {
  describe.skipIf(skip)(`locks on ${name}`, () => {
    it("serve others on a pool of two while one write hangs, and leave none behind", async () => {
      const place = create();
      const other = await place.open();
      const pool = name.startsWith("mysql")
        ? mysql.createPool({ uri: place.url, connectionLimit: 2 })
        : new pg.Pool({ connectionString: place.url, max: 2 });
      onTestFinished(() => pool.end());
      const directory = await place.open({}, pool);
      const store = await withBob(directory);
      const finish = await hanging(
        (work) => store.write("bob", work),
        (db) => removeCredentials(db, "bob"),
      );
      await Promise.all([live(directory, "ann"), live(directory, "cy"), directory.assign("di", "staff")]);
      await finish();
      await expect(store.write("bob", () => Promise.reject(new Error("refused")))).rejects.toThrow("refused");
      await live(other, "bob");
      await directory.close();
    });

    it("refuse a write whose owner stays locked", async () => {
      const place = create();
      const [one, other] = [storeOf(await place.open()), storeOf(await place.open())];
      const finish = await hanging(
        (work) => one.write("bob", work),
        () => {},
      );
      expect(await codeOf(other.write("bob", async () => {}))).toBe("CANSEC_UNAVAILABLE");
      await finish();
    }, 30_000);

    it("make a user's change again if an import came between its reads and its end", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      const empty = await one.export();
      await one.assign("bob", "admin");
      const seen = [];
      const begin = (apply) => storeOf(one).commit({ action: "resetPassword", user: "bob", apply });
      const finish = await hanging(begin, async (db) => seen.push((await db.find("assignments")).length));
      await other.import(empty, { replace: true });
      await finish();
      expect(seen).toEqual([1, 0]);
    });

    it("get out of a deadlock between a user's change and the removal of a role", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      for (const user of ["ann", "bob"]) await one.assign(user, "staff");
      const begin = (apply) => storeOf(one).commit({ action: "unassign", user: "bob", apply });
      const finish = await hanging(begin, (db) => db.remove("assignments", { user_id: "bob" }));
      const removed = other.removeRole("staff");
      const waiters = name.startsWith("mysql")
        ? "select 1 from information_schema.processlist where info like 'delete%cansec_assignments%'"
        : "select 1 from pg_stat_activity where query like 'delete%cansec_assignments%' and wait_event_type = 'Lock'";
      await soon(async () => (await place.query(waiters)).length, 1);
      expect(await Promise.all([finish(), removed])).toEqual([true, true]);
    });
  });
}
