import { setTimeout as sleep } from "node:timers/promises";
import Libsql from "libsql";
import { describe, expect, it } from "vitest";
import { hashPassword } from "../../src/passwords.js";
import { SERVERS, SQLITE } from "../support/databases.js";
import { appOn, codeOf, proxyTo, soon } from "./support.js";

async function behindProxy(create, options = {}) {
  const place = create();
  const proxy = await proxyTo(place.url);
  const [direct, directory] = [await place.open(), await place.open(options, proxy.url)];
  return { proxy, direct, directory };
}

for (const { name, skip, create } of SERVERS) {
  describe.skipIf(skip)(`when ${name} is away`, () => {
    it.each(["drop", "freeze"])("decides from memory, then answers 503, then recovers: %s", async (fail) => {
      const { proxy, direct, directory } = await behindProxy(create, { graceSeconds: 3 });
      await directory.createAccount("ann", "a password", "staff");
      await directory.assign("bob", "banned");
      const site = await appOn(directory);
      const browser = site.browser();
      await browser.get("/me").auth("ann", "a password").expect(200);
      proxy[fail]();
      expect([await site.status("/staff", "ann"), (await browser.get("/me")).status]).toEqual([200, 200]);
      // Not known to be banned, and not taken for a user with no roles.
      expect(await site.status("/forum", "bob")).toBe(503);
      await soon(() => site.status("/staff", "ann"), 503, 10_000);
      await browser.get("/me").expect(503).expect("Retry-After", "1");
      expect([
        await site.status("/public"),
        await site.status("/forum"),
        await site.status("/staff"),
      ]).toEqual([200, 200, 401]);
      expect(await codeOf(directory.allows("ann", "read", "posts"))).toBe("CANSEC_UNAVAILABLE");
      await direct.unassign("ann", "staff");
      proxy.restore();
      await soon(async () => (await site.status("/staff", "ann")) === 503, false, 30_000);
      expect([await site.status("/staff", "ann"), await site.status("/forum", "bob")]).toEqual([403, 403]);
      // The revocations have a poll of their own.
      await soon(async () => (await browser.get("/me")).status, 200, 30_000);
    });

    it("keeps nothing of a change whose connection drops, and shows no hash", async () => {
      const { proxy, direct, directory } = await behindProxy(create);
      proxy.before(/insert into \S+audit/, (connection) => connection.cut());
      const error = await directory.createAccount("ann", "a password", "admin").catch((thrown) => thrown);
      expect(error).toMatchObject({ code: "CANSEC_UNAVAILABLE" });
      expect(error.cause).toBeUndefined();
      expect(await direct.export()).toMatchObject({ accounts: [], assignments: [], audit: [] });
      expect(await directory.assign("ann", "staff")).toBe(true);
    });

    it("stops deciding when it cannot read its own change back", async () => {
      const { proxy, directory } = await behindProxy(create);
      await directory.assign("ann", "staff");
      await directory.rolesOf("ann");
      proxy.before(/delete from/, () => proxy.before(/read only/, proxy.drop));
      await directory.unassign("ann", "staff");
      expect(await codeOf(directory.rolesOf("ann"))).toBe("CANSEC_UNAVAILABLE");
    });

    it("closes while the database is frozen", async () => {
      const { proxy, directory } = await behindProxy(create);
      proxy.freeze();
      await directory.close();
      await expect(directory.rolesOf("ann")).rejects.toThrow("closed");
    });
  });
}

it("answers 503 while SQLite's tables cannot be read, and recovers", async () => {
  const place = SQLITE.create();
  const site = await appOn(await place.open({ graceSeconds: 2 }));
  expect(await site.status("/forum", "ann")).toBe(200);
  await place.query("alter table cansec_state rename to away");
  await soon(() => site.status("/forum", "ann"), 503);
  await place.query("alter table away rename to cansec_state");
  await soon(() => site.status("/forum", "ann"), 200);
});

it("answers 503, not 401 or by old grants, while it sees a change that it cannot read", async () => {
  const place = SQLITE.create();
  const directory = await place.open();
  await directory.createAccount("ann", "a password");
  const site = await appOn(directory);
  await site.get("/me").auth("ann", "a password").expect(200);
  await place.query(`alter table cansec_grants rename to away;
    update cansec_accounts set version = 'next'; update cansec_state set stamp = 'next'`);
  await site.get("/me").auth("ann", "a password").expect(503);
  expect(await site.status("/forum", "bob")).toBe(503);
  await place.query("alter table away rename to cansec_grants");
  await site.get("/me").auth("ann", "a password").expect(200);
});

it("holds no lock on SQLite after a read that had to wait for one", async () => {
  const place = SQLITE.create();
  const data = await place.open();
  await data.assign("bob", "banned");
  // A copy has no write-ahead log, as after a restored dump, and so a writer locks readers out.
  const file = `${place.url.slice("sqlite:".length)}.copy`;
  await place.query(`vacuum into '${file}'`);
  const [directory, other] = [await place.open({}, `sqlite:${file}`), new Libsql(file)];
  await directory.rolesOf("ann");
  other.exec("begin exclusive");
  const waiting = directory.rolesOf("bob");
  await sleep(50);
  other.exec("commit");
  expect(await waiting).toEqual(["banned"]);
  expect(() => other.exec("begin exclusive; commit")).not.toThrow();
  other.close();
});

it("holds an account's login to the timeout", async () => {
  const directory = await SQLITE.create().open();
  // The other tests' hashes are cheap enough to be checked within a millisecond.
  const accounts = [
    { user: "ann", passwordHash: await hashPassword("a password", { cost: 10 }), disabled: false },
  ];
  await directory.import({ ...(await directory.export()), accounts });
  const site = await appOn(directory, { timeout: 1 });
  await site.get("/me").auth("ann", "a password").expect(503);
});

describe("a change that waits for its password's hash", () => {
  it("is finished by close()", async () => {
    const place = SQLITE.create();
    const directory = await place.open();
    const created = directory.createAccount("ann", "a password", "staff");
    await directory.close();
    expect([await created, await (await place.open()).rolesOf("ann")]).toEqual([true, ["staff"]]);
  });

  it("is overtaken by other users' changes, and not by its own user's", async () => {
    const directory = await SQLITE.create().open();
    const results = await Promise.all([
      codeOf(directory.createAccount(7, "")),
      directory.createAccount(7, "a password", "admin"),
      directory.as("root").removeUser("7"),
      directory.assign("bob", "staff"),
    ]);
    expect(results).toEqual(["CANSEC_BAD_PASSWORD", true, true, true]);
    const { audit } = await directory.export();
    expect(audit.map(({ action }) => action)).toEqual(["assign", "createAccount", "removeUser"]);
  });
});
