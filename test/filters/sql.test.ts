import { describe, expect, it, onTestFinished } from "vitest";
import { toDrizzle, toKysely, toMongo, toPrisma, toSql } from "../../src/filters/index.js";
import { init } from "../../src/index.js";
import { ENGINES } from "./databases.js";

const filterOf = (rule, user) =>
  init({ resources: { posts: [{ allow: "*", actions: "read", ...rule }] } }).filter(user, "read", "posts");
const OWNER = { when: "item.owner === user.id" };

async function open(engine) {
  const database = await engine.open();
  onTestFinished(database.close);
  const run = (statement, filter, columns) => {
    const { sql, values } = toSql(filter, { dialect: engine.dialect, columns });
    return database.query(`${statement} where ${sql}`, values);
  };
  return { ...database, run };
}

describe.for(ENGINES)("on $name", (engine) => {
  it.skipIf(engine.skip)(
    "finds an owner's and a tenant's rows among 100,000 by the index",
    { timeout: 60_000 },
    async () => {
      const { query, run } = await open(engine);
      const isPostgres = engine.dialect === "postgres";
      await query("create table digits (d integer)");
      await query(`insert into digits values ${[...Array(10).keys()].map((digit) => `(${digit})`)}`);
      await query(
        `create table posts (owner varchar(40), org integer, team ${isPostgres ? "uuid" : "integer"})`,
      );
      const number = "a.d * 100 + b.d * 10 + c.d";
      const [owner, team] = [
        engine.dialect === "mysql" ? `concat('u', ${number})` : `'u' || (${number})`,
        isPostgres ? `lpad((${number})::text, 32, '0')::uuid` : "0",
      ];
      await query(
        `insert into posts select ${owner}, ${number}, ${team} from digits a, digits b, digits c, digits d, digits e`,
      );
      for (const column of ["owner", "org", ...(isPostgres ? ["team"] : [])])
        await query(`create index by_${column} on posts (${column})`);
      await query(`analyze ${engine.dialect === "mysql" ? "table " : ""}posts`);

      const explain = { postgres: "explain", mysql: "explain format=json", sqlite: "explain query plan" }[
        engine.dialect
      ];
      const columns = { owner: "string", org: "number", team: "uuid" };
      const uuid = "00000000-0000-0000-0000-000000000007";
      for (const [column, filter, count] of [
        ["owner", filterOf(OWNER, { id: "u7" }), 100],
        ["org", filterOf({ allow: "editor@orgs/:org" }, { roles: ["editor@orgs/7", "editor@orgs/8"] }), 200],
        ...(isPostgres
          ? [["team", filterOf({ allow: "lead@:team" }, { roles: [`lead@${uuid}`] }), 100]]
          : []),
      ]) {
        const plan = (await run(`${explain} select * from posts`, filter, columns))
          .flatMap(Object.values)
          .join();
        expect(plan).toMatch(
          new RegExp(`(?:Index Scan \\w+|SEARCH posts USING INDEX|"(?:key|index_name)":) "?by_${column}`),
        );
        expect(await run("select * from posts", filter, columns)).toHaveLength(count);
      }
    },
  );

  it.skipIf(engine.skip)("keeps two searches apart that differ only in case", async () => {
    const { query, run } = await open(engine);
    await query(`create table posts (owner ${engine.loose})`);
    await query("insert into posts values ('ann'), ('Ann')");
    const filter = filterOf({ when: "item.owner.startsWith('ann') && item.owner.startsWith('Ann')" });
    expect(await run("select * from posts", filter, { owner: "string" })).toEqual([]);
  });

  it.skipIf(engine.skip)("serves an update and a delete, and leaves the others' rows", async () => {
    const { query, run } = await open(engine);
    await query(`create table posts (owner ${engine.loose}, hits integer)`);
    await query("insert into posts values ('ann', 0), ('Ann', 0), ('ann ', 0), (null, 0)");
    const columns = { owner: "string" };
    await run("update posts set hits = 1", filterOf(OWNER, { id: "ann" }), columns);
    await run("delete from posts", filterOf(OWNER, undefined), columns);
    await run("delete from posts", filterOf(OWNER, { id: "' or ''='" }), columns);
    await run("delete from posts", filterOf(OWNER, { id: "Ann" }), columns);
    expect(await query("select owner, hits from posts order by hits desc, length(owner) is null")).toEqual([
      { owner: "ann", hits: 1 },
      { owner: "ann ", hits: 0 },
      { owner: null, hits: 0 },
    ]);
  });
});

it.skipIf(ENGINES[1].skip)("agrees with what pg reads from PostgreSQL's other types", async () => {
  const { query, run } = await open(ENGINES[1]);
  await query("create type mood as enum ('calm', 'cross')");
  await query("create table posts (u uuid, b bigint, c char(4), m mood, r real, d date, t timestamp)");
  const uuid = "abcdef00-0000-0000-0000-000000000007";
  await query(
    `insert into posts values ('${uuid}', 9007199254740993, 'ab', 'calm', 0.1, '2026-03-01', '2026-03-01 10:00:00.0007')`,
  );
  const [row] = await query("select * from posts");
  const columns = { u: "string", b: "string", c: "string", m: "string", r: "number", d: "date", t: "date" };
  const values = {
    u: [uuid, uuid.toUpperCase(), "7"],
    b: ["9007199254740993", "9007199254740992", "7x"],
    c: ["ab", "ab  "],
    m: ["calm", "other"],
    r: [0.1, 0.2],
  };
  const cases = [
    ...Object.entries(values).flatMap(([field, ids]) => ids.map((id) => [`item.${field} === user.id`, id])),
    ...["d", "t"].flatMap((field) =>
      ["<", "<="].flatMap((sign) =>
        [-1, 0, 1].map((ms) => [`item.${field} ${sign} user.id`, new Date(+row[field] + ms)]),
      ),
    ),
  ];
  for (const [when, id] of cases) {
    const cansec = init({ resources: { posts: [{ allow: "*", actions: "read", when }] } });
    const rows = await run("select * from posts", cansec.filter({ id }, "read", "posts"), columns);
    expect([when, id, rows.length === 1]).toEqual([when, id, cansec.can({ id }, "read", "posts", row)]);
  }
});

const SQL = { dialect: "sqlite", columns: { owner: "string" } };
const TARGETS = [
  (filter) => toSql(filter, SQL),
  (filter) => toKysely(filter, { ...SQL, table: "posts" }),
  (filter) => toPrisma(filter, SQL),
  (filter) => toDrizzle(filter, { sql: String.raw, table: { owner: { columnType: "PgText" } } }),
  toMongo,
];
const withTest = (changes) => ({
  kind: "condition",
  condition: { field: ["owner"], op: "in", values: ["a"], rule: "r", ...changes },
});

it.each([
  ["nothing", undefined],
  ["an empty object", {}],
  ["a promise", Promise.resolve({ kind: "all" })],
  ["no condition", { kind: "condition" }],
  ["an empty or", { kind: "condition", condition: { or: [] } }],
  ["an empty and", { kind: "condition", condition: { and: [] } }],
  ["an empty list", withTest({ values: [] })],
  ["an object for a value", withTest({ values: [{ $ne: null }] })],
  ["undefined for a value", withTest({ values: [undefined] })],
  ["an operator for a field", withTest({ field: ["$where"] })],
  ["an unknown op", withTest({ op: "where" })],
  ["a second meaning", withTest({ not: {} })],
])("every target refuses %s as a filter", (_name, filter) => {
  for (const target of TARGETS) {
    expect(() => target(withTest({}))).not.toThrow();
    expect(() => target(filter)).toThrow(expect.objectContaining({ code: "CANSEC_BAD_FILTER" }));
  }
});

it.each([
  [
    () => toSql(filterOf({ when: "item.ownr" }), SQL),
    /rule 1 of "posts": it reads "ownr".*did you mean "owner"/,
  ],
  [
    () => toSql(filterOf({ when: "item.a.b" }), { ...SQL, columns: { a: { type: "one" } } }),
    /not in "columns"/,
  ],
  [() => toSql(filterOf({ when: "item.a" }), { ...SQL, columns: { a: { type: "one" } } }), /needs "table"/],
  [() => toSql({ kind: "all" }, { ...SQL, dialect: "oracle" }), /"dialect"/],
  [() => toSql({ kind: "all" }, { dialect: "sqlite" }), /"columns"/],
  [() => toSql({ kind: "all" }, { ...SQL, columns: { a: "text" } }), /the type of the column "a"/],
  [() => toSql({ kind: "all" }, { ...SQL, columns: { a: { type: "date", colum: "b" } } }), /colum/],
  [() => toSql({ kind: "all" }, { ...SQL, columns: { a: { type: "date", column: "b?" } } }), /no \?/],
  [() => filterOf(OWNER, { id: "a\0b" }), /rule 1 of "posts": .*NUL/],
  [() => filterOf(OWNER, { id: 2n ** 60n }), /rule 1 of "posts": .*same\(\)/],
])("names what is wrong: %#", (run, message) => expect(run).toThrow(message));

it("fails in SQLite for a misspelt column, which it must not take for a string", async () => {
  const { query, run } = await open(ENGINES[0]);
  await query("create table posts (owner text)");
  const filter = filterOf({ when: "item.owner !== 'ann'" });
  await expect(
    run("select * from posts", filter, { owner: { column: "ownr", type: "string" } }),
  ).rejects.toThrow(/no such column/);
});

it("quotes a column's name", () => {
  const columns = { owner: { type: "number", column: 'p.a"b`c' } };
  expect(toSql(filterOf(OWNER, { id: 7 }), { dialect: "mysql", columns })).toEqual({
    sql: '(`p`.`a"b``c` IS NOT NULL AND `p`.`a"b``c` = ?)',
    values: [7],
  });
});

it.each([
  [toSql, undefined, '{ dialect: "postgres", columns: {'],
  [toKysely, {}, '{ dialect: "postgres", columns: {'],
  [toPrisma, undefined, "{ model: prisma.post }"],
  [toPrisma, { dialect: "mysql" }, 'as in { authorId: "string" }'],
  [toDrizzle, undefined, "{ sql, table }"],
  [toDrizzle, { authorId: {} }, "{ sql, table }"],
])("says what to pass where the options are missing (%#)", (target, options, hint) =>
  expect(() => target({ kind: "all" }, options)).toThrow(hint),
);
