import { sql } from "drizzle-orm";
import * as lite from "drizzle-orm/sqlite-core";
import { drizzle as onSqlite } from "drizzle-orm/sqlite-proxy";
import { CamelCasePlugin, Kysely } from "kysely";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { toDrizzle, toKysely, toSql } from "../../src/filters/index.js";
import { init } from "../../src/index.js";
import { expectAgreement } from "./agreement.js";
import { DRIZZLES, KYSELY } from "./builders.js";
import { COLUMNS, ENGINES, fill, RELATIONS } from "./databases.js";
import { trials } from "./generated.js";

vi.setConfig({ testTimeout: process.env.FUZZ_RUNS ? 0 : 60_000 });
const TRIALS = trials(400);
const FEWER = TRIALS.slice(0, TRIALS.length / 4);
const mayRefuse = /compares the list|which is never true/;

const DRIZZLE = {
  postgres: ({ pg }) =>
    pg.pgTable("posts", {
      id: pg.integer(),
      name: pg.text(),
      org: pg.text(),
      count: pg.integer("total"),
      score: pg.doublePrecision(),
      open: pg.boolean("is_open"),
      due: pg.timestamp({ withTimezone: true }),
      tags: pg.text("tag_list").array(),
    }),
  mysql: ({ my }) =>
    my.mysqlTable("posts", {
      id: my.int(),
      name: my.text(),
      org: my.text(),
      count: my.int("total"),
      score: my.double(),
      open: my.boolean("is_open"),
      due: my.datetime(),
    }),
  sqlite: ({ lite }) =>
    lite.sqliteTable("posts", {
      id: lite.integer(),
      name: lite.text(),
      org: lite.text(),
      count: lite.integer("total"),
      score: lite.real(),
      open: lite.integer("is_open", { mode: "boolean" }),
      due: lite.integer({ mode: "timestamp_ms" }),
    }),
};

describe.for(ENGINES)("on $name, with columns that ignore case", (engine) => {
  if (engine.skip) return void it.skip("needs its server");
  const { dialect } = engine;
  let database: Awaited<ReturnType<typeof engine.open>>;
  beforeAll(async () => {
    database = await engine.open();
    await fill(engine, database, engine.loose);
  });
  afterAll(() => database.close());

  it("toSql selects the rows for which can is true", () =>
    expectAgreement(
      TRIALS,
      (filter) => {
        const { sql, values } = toSql(filter, { dialect, columns: COLUMNS });
        return database.query(`select id from posts where ${sql}`, values);
      },
      { mayRefuse },
    ));

  it.runIf(dialect === "mysql")("and so it does in a prepared statement", () =>
    expectAgreement(
      FEWER,
      async (filter) => {
        const { sql, values } = toSql(filter, { dialect, columns: COLUMNS });
        return (await database.driver.execute(`select id from posts where ${sql}`, values))[0];
      },
      { mayRefuse },
    ),
  );

  it.for(DRIZZLES)("toDrizzle does, on Drizzle $version", (drizzle) => {
    const [db, table, { sql }] = [drizzle.open[dialect](database), DRIZZLE[dialect](drizzle), drizzle];
    const { tags, ...others } = RELATIONS;
    const columns = table.tags ? others : RELATIONS;
    return expectAgreement(
      FEWER,
      (filter) => db.select({ id: table.id }).from(table).where(toDrizzle(filter, { sql, table, columns })),
      { mayRefuse },
    );
  });

  it("toKysely does, in a join", () => {
    const db = new Kysely({ dialect: KYSELY[dialect](database) });
    const joined = db.selectFrom("posts as p").leftJoin("people", "people.id", "p.author_id").select("p.id");
    return expectAgreement(
      FEWER,
      (filter) => joined.where(toKysely(filter, { dialect, columns: COLUMNS, table: "p" })).execute(),
      { mayRefuse },
    );
  });

  it("and with CamelCasePlugin", () => {
    const db = new Kysely({ dialect: KYSELY[dialect](database), plugins: [new CamelCasePlugin()] });
    const columns = JSON.parse(
      JSON.stringify(COLUMNS).replace(/_(.)/g, (_all, letter) => letter.toUpperCase()),
    );
    const posts = db.selectFrom("posts as myPosts").select("id");
    return expectAgreement(
      FEWER,
      (filter) => posts.where(toKysely(filter, { dialect, columns, table: "myPosts" })).execute(),
      { mayRefuse },
    );
  });
});

it("toDrizzle compares a date that SQLite keeps in seconds, also in a relational query", async () => {
  const { query, close } = await ENGINES[0].open();
  onTestFinished(close);
  await query("create table posts (due integer)");
  await query("insert into posts values (1), (2)");
  const table = lite.sqliteTable("posts", { due: lite.integer({ mode: "timestamp" }) });
  const run = async (text, values) => ({ rows: (await query(text, values)).map(Object.values) });
  const cansec = init({
    resources: { posts: [{ allow: "*", actions: "read", when: "item.due >= new Date(1500)" }] },
  });
  const where = toDrizzle(cansec.filter(undefined, "read", "posts"), { sql, table });
  expect(await onSqlite(run, { schema: { table } }).query.table.findMany({ where })).toEqual([
    { due: new Date(2000) },
  ]);
});
