import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { setImmediate } from "node:timers/promises";
import Libsql from "libsql";
import { describe, expect, it, onTestFinished } from "vitest";
import { openDirectory } from "../../src/directory.js";
import { SQLITE } from "../support/databases.js";
import { captureWarnings } from "../support/users.js";
import { model } from "./model.js";
import { codeOf } from "./support.js";

const { BETTER_SQLITE3_PATH } = process.env;

const LIBRARIES = Object.entries({
  libsql: Libsql,
  // From Node 22.13 on.
  "node:sqlite": process.getBuiltinModule("node:sqlite")?.DatabaseSync,
  // It has to be compiled, so it is no dependency of ours.
  "better-sqlite3": BETTER_SQLITE3_PATH && createRequire(import.meta.url)(BETTER_SQLITE3_PATH),
}).filter(([, Library]) => Library);

const fileOf = ({ url }) => url.slice("sqlite:".length);

function inAnotherProcess(file, text) {
  const script = `console.log(JSON.stringify(new (require("libsql"))(process.argv[1]).prepare(process.argv[2]).all()))`;
  return JSON.parse(execFileSync(process.execPath, ["-e", script, file, text], { encoding: "utf8" }));
}

describe.each(LIBRARIES)("the app's database of %s", (name, Library) => {
  function app({ inMemory = false, journal = "wal" } = {}) {
    const place = SQLITE.create();
    const db = new Library(inMemory ? ":memory:" : fileOf(place));
    onTestFinished(() => void db.close());
    db.exec(
      `pragma journal_mode = ${journal}; pragma busy_timeout = 0; pragma synchronous = off; create table notes (id integer)`,
    );
    const count = () => db.prepare("select id from notes").all().length;
    return { ...place, db, count, open: (options) => place.open(options, db) };
  }

  // The conformance suite has libsql.
  if (name !== "libsql") model({ name: "sqlite", create: app });

  it.each([{ journal: "wal" }, { journal: "delete" }, { inMemory: true }])(
    "loses and refuses nothing when both write at once: %j",
    async (kind) => {
      const warnings = captureWarnings();
      const place = app(kind);
      const directory = await place.open();
      async function change() {
        for (let id = 0; id < 5; id++) {
          await directory.assign(id, ["staff", "admin"]);
          expect(await codeOf(directory.include("a", "a"))).toBe("CANSEC_CYCLE");
          expect(await directory.unassign(id, "admin")).toBe(true);
        }
      }
      let [isDone, written] = [false, 0];
      const changing = change().finally(() => {
        isDone = true;
      });
      for (; !isDone; written++) {
        place.db.exec(`begin; insert into notes values (${written}); commit`);
        await (written % 5 ? undefined : setImmediate());
      }
      await changing;
      if (!kind.inMemory) {
        const counts = `select (select count(*) from notes) as notes, count(*) as roles from ${place.prefix}assignments`;
        expect(inAnotherProcess(fileOf(place), counts)).toEqual([{ notes: written, roles: 5 }]);
        expect(place.db.prepare("pragma journal_mode").all()).toEqual([{ journal_mode: kind.journal }]);
      }
      await directory.close();
      expect([place.count(), await (await place.open()).rolesOf(4), warnings]).toEqual([
        written,
        ["staff"],
        [],
      ]);
    },
  );

  it.each([{}, { inMemory: true }])(
    "waits for the app's transaction, and is no part of it: %j",
    async (kind) => {
      const { db, count, open } = app(kind);
      const directory = await open();
      db.exec("begin; insert into notes values (1)");
      const assigned = directory.assign("ann", "staff");
      for (let turn = 0; turn < 10; turn++) await setImmediate();
      db.exec("rollback");
      expect([await assigned, count(), await (await open()).rolesOf("ann")]).toEqual([true, 0, ["staff"]]);
    },
  );

  it("may be of a subclass", async () => {
    const place = SQLITE.create();
    class Store extends Library {
      constructor({ file }) {
        super(file);
      }
    }
    const db = new Store({ file: fileOf(place) });
    onTestFinished(() => void db.close());
    expect(await (await place.open({}, db)).assign("ann", "staff")).toBe(true);
  });

  // libsql goes on working after close().
  if (name !== "libsql")
    it("is refused once it is closed", async () => {
      const db = new Library(":memory:");
      db.close();
      expect(await codeOf(openDirectory(db))).toBe("CANSEC_BAD_OPTION");
    });
});

describe("a sqlite: URL", () => {
  const WARNING = expect.stringMatching(/"notes".*the app's own database object/);

  it.each(
    LIBRARIES.flatMap(([name, Library]) => ["wal", "delete"].map((journal) => [name, journal, Library])),
  )(
    "is refused for the file of the app's %s in journal mode %s, and leaves it as it was",
    async (_name, journal, Library) => {
      const place = SQLITE.create();
      const db = new Library(fileOf(place));
      onTestFinished(() => void db.close());
      db.exec(`pragma journal_mode = ${journal}; create table notes (id integer)`);
      await expect(place.open()).rejects.toMatchObject({
        code: "CANSEC_BAD_OPTION",
        message: expect.stringMatching(/"notes".*own database object.*sqlite:cansec\.db/),
      });
      db.exec("insert into notes values (1)");
      const seen = (text) => inAnotherProcess(fileOf(place), text);
      expect(seen("select name, id from sqlite_master, notes")).toEqual([{ name: "notes", id: 1 }]);
      expect(seen("pragma journal_mode")).toEqual([{ journal_mode: journal }]);
      expect(await (await place.open({}, db)).assign("ann", "staff")).toBe(true);
    },
  );

  it("is refused for the app's file under a name that a URL would misread", async () => {
    const place = SQLITE.create();
    const file = `${fileOf(place)} 100%?#é`;
    const db = new Libsql(file);
    db.exec("create table notes (id integer)");
    db.close();
    expect(await codeOf(place.open({}, `sqlite:${file}`))).toBe("CANSEC_BAD_OPTION");
  });

  it("still opens a directory that shares the app's file, with a warning", async () => {
    const warnings = captureWarnings();
    const place = SQLITE.create();
    const directory = await place.open();
    await place.query("create table notes (id integer)");
    for (const id of ["ann", "bob"]) await directory.assign(id, "staff");
    expect(warnings).toEqual([WARNING]);
    expect(await (await place.open()).rolesOf("ann")).toEqual(["staff"]);
    expect(warnings).toEqual([WARNING, WARNING]);
    await expect(place.open({ strict: true })).rejects.toMatchObject({ message: WARNING });
  });

  it("does not warn of another directory's tables, or SQLite's own", async () => {
    const warnings = captureWarnings();
    const place = SQLITE.create();
    await place.open({ prefix: "other_" });
    await place.query("analyze");
    await (await place.open()).assign("ann", "staff");
    expect(warnings).toEqual([]);
  });
});
