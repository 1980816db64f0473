import { once } from "node:events";
import { describe, expect, it, vi } from "vitest";
import { MEMORY } from "../../src/core/directory.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { bucketAt, toRevocationRow } from "../../src/directory/revocations/rows.js";
import { DATABASES, memoryDirectory, PGBOUNCER, POSTGRES, SQLITE } from "../support/databases.js";
import { restored } from "./schema.js";
import { runScript } from "./servers.js";
import { codeOf, proxyTo, soon } from "./support.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const logOf = (directory) => directory[MEMORY].revocations;
const entry = (loginId, more = {}) => ({
  userKey: "ann",
  loginId,
  stamp: 1,
  expires: Date.now() + DAY,
  ...more,
});

async function following(directory) {
  const heard = [];
  logOf(directory).follow((revocation) => heard.push(revocation));
  await logOf(directory).caughtUp();
  return { heard, ids: () => [...new Set(heard.map(({ loginId }) => loginId))].sort() };
}

/** As a server writes it whose clock differs by so much. */
const row = (id, offsetMs, revocation = entry(id)) => ({
  ...toRevocationRow(id, revocation),
  bucket: bucketAt(Date.now() + offsetMs),
});
const plant = (directory, rows) =>
  directoryInternalsOf(directory).accounts.write("test", (db) => db.insert("revocations", rows));

for (const { name, dialect = name, skip, create } of [...DATABASES, PGBOUNCER]) {
  describe.skipIf(skip)(`revocations on ${name}`, () => {
    it("reach every listener whole: at once here, soon elsewhere, and from the start later", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      const [here, there] = [await following(one), await following(other)];
      const entries = [undefined, "", "\0\ud800'\\$1?", "é".repeat(20_000)].map((id) =>
        entry(id, { stamp: 1_798_143_152_542_001 }),
      );
      for (const revocation of entries) await logOf(one).append(revocation);
      expect(here.heard).toEqual(expect.arrayContaining(entries));
      await soon(() => there.heard, expect.arrayContaining(entries));
      for (const directory of [other, await place.open()])
        expect((await following(directory)).heard).toEqual(expect.arrayContaining(entries));
      expect(logOf(other).caughtUp()).toBeUndefined();
    });

    it("outlast a process that is killed", async () => {
      const place = create();
      const { child } = await runScript("revoke", place, /stored/);
      child.kill("SIGKILL");
      await once(child, "close");
      expect((await following(await place.open())).ids()).toEqual(["phone"]);
    });

    it("arrive out of order, and from clocks that differ", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      const { ids } = await following(other);
      const slow = row("b", -2 * MINUTE);
      const rows = [
        row("a", 2 * MINUTE),
        slow,
        { ...row("c", 0), id: "A", bucket: slow.bucket },
        row("d", 0),
      ];
      for (const [at, next] of rows.entries()) {
        await plant(one, [next]);
        await soon(ids, ["a", "b", "c", "d"].slice(0, at + 1));
      }
    });

    it("are not read again after a burst", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      const { heard, ids } = await following(other);
      await Promise.all(Array.from({ length: 10_000 }, (_, at) => logOf(one).append(entry(`login${at}`))));
      await soon(() => ids().length, 10_000, 20_000);
      // A poll that began during the burst is followed by one more that reads it.
      for (const [at, id] of ["first", "second", "third"].entries()) {
        heard.length = 0;
        await plant(one, [row(id, (at + 1) * MINUTE)]);
        await soon(() => ids().includes(id), true);
      }
      expect(ids().filter((id) => id.startsWith("login"))).toEqual([]);
    });

    it("are swept once they have expired, or another ends as much for as long", async () => {
      const directory = await create().open();
      const [expires, old] = [Date.now() + DAY, -60 * MINUTE];
      const all = (id, stamp, more = {}) => row(id, old, entry(undefined, { stamp, expires, ...more }));
      await plant(directory, [
        row("expired", old, entry("x", { expires: Date.now() - 1 })),
        row("expired, but still counted", 0, entry("y", { expires: Date.now() - 1 })),
        row("live", old),
        all("a lower one", 2),
        all("highest", 9),
        all("lower", 3),
        all("lower, but longer", 4, { expires: expires + DAY }),
        all("of bob", 1, { userKey: "bob" }),
      ]);
      const db = directoryInternalsOf(directory).accounts.reader();
      await soon(
        async () => (await db.find("revocations", { order: ["id"] })).map(({ id }) => id),
        ["expired, but still counted", "highest", "live", "lower, but longer", "of bob"],
      );
    });

    it("outlast an import, and move with an export", async () => {
      const [source, target] = [await create().open(), await create().open()];
      const empty = await source.export();
      await logOf(source).append(entry("moved"));
      await logOf(target).append(entry("kept"));
      const { ids } = await following(target);
      const data = JSON.parse(JSON.stringify(await source.export()));
      await target.import(data);
      await soon(ids, ["kept", "moved"]);
      for (const next of [data, empty]) await target.import(next, { replace: true });
      expect((await target.export()).revocations.map(({ loginId }) => loginId).sort()).toEqual([
        "kept",
        "moved",
      ]);
    });

    it("open as version 3 wrote them", async () => {
      const { heard } = await following(await (await restored(create(), dialect, 3)).open());
      const expires = Date.UTC(2100, 0);
      expect(heard.sort((one, other) => one.stamp - other.stamp)).toEqual([
        {
          userKey: "Zml4dHVyZS1vbmUtbG9naW4",
          loginId: "q0Wm3xT8bKd1uYv5RzN7aA",
          stamp: 1798143152000000,
          expires,
        },
        { userKey: "Zml4dHVyZS1hbGwtbG9naW5z", stamp: 1798143153000000, expires },
      ]);
    });
  });
}

it("reads nothing before the first listener, and is unavailable until it has read all", async () => {
  const place = SQLITE.create();
  const directory = await place.open();
  await logOf(directory).append(entry("phone"));
  await place.query("alter table cansec_revocations rename to away");
  expect(logOf(directory).caughtUp()).toBeUndefined();
  expect(await codeOf(following(directory))).toBe("CANSEC_UNAVAILABLE");
  expect(await codeOf(logOf(directory).append(entry("lost")))).toBe("CANSEC_UNAVAILABLE");
  await place.query("alter table away rename to cansec_revocations");
  await soon(async () => (await following(directory)).ids(), ["phone"]);
});

it("catches up before it decides, after standing still", async () => {
  const place = SQLITE.create();
  const [one, other] = [await place.open(), await place.open()];
  const { ids } = await following(other);
  await logOf(one).append(entry("phone"));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1600);
  await logOf(other).caughtUp();
  expect(ids()).toEqual(["phone"]);
});

it.skipIf(POSTGRES.skip)(
  "decides for graceSeconds of an outage, and misses nothing of a long one",
  async () => {
    const place = POSTGRES.create();
    const proxy = await proxyTo(place.url);
    const [direct, directory] = [await place.open(), await place.open({ graceSeconds: 3 }, proxy.url)];
    const { ids } = await following(directory);
    const state = () => codeOf(Promise.resolve(logOf(directory).caughtUp()));
    proxy.drop();
    expect(await state()).toBe("no error");
    await soon(state, "CANSEC_UNAVAILABLE", 10_000);
    await logOf(direct).append(entry("phone"));
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60 * MINUTE });
    proxy.restore();
    await soon(state, "no error");
    expect(ids()).toEqual(["phone"]);
  },
);

it.each([{ loginId: undefined }, { stamp: "1" }, { userKey: "" }])(
  "refuses an import with %o",
  async (fault) => {
    const directory = await memoryDirectory();
    await logOf(directory).append(entry("phone"));
    const data = await directory.export();
    Object.assign(data.revocations[0], fault);
    await expect(directory.import(data)).rejects.toThrow(`"${Object.keys(fault)[0]}"`);
  },
);
