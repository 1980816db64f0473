import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Libsql from "libsql";
import mysql from "mysql2/promise";
import pg from "pg";
import { MYSQL_URL, MYSQL8_URL, POSTGRES_URL } from "../support/services.js";
import { AUTHORS, RECORDS } from "./generated.js";

export const uniqueName = () => `t${randomBytes(6).toString("hex")}`;

// Each opens a database of its own.

function openSqlite() {
  const folder = mkdtempSync(join(tmpdir(), "cansec-"));
  const file = join(folder, "app.db");
  const database = new Libsql(file);
  database.exec("pragma synchronous = off");
  const query = async (text, values = []) => {
    const statement = database.prepare(text);
    return /^(?:select|explain)/i.test(text) ? statement.all(values) : statement.run(values);
  };
  const close = () => {
    database.close();
    rmSync(folder, { recursive: true });
  };
  return { url: `file:${file}`, driver: database, query, close };
}

async function openPostgres() {
  const schema = uniqueName();
  const options = `-c search_path=${schema}`;
  const pool = new pg.Pool({ connectionString: POSTGRES_URL, options, max: 2 });
  await pool.query(`create schema ${schema}`);
  await pool.query(
    "create collation loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)",
  );
  return {
    url: POSTGRES_URL,
    schema,
    options,
    driver: pool,
    query: async (text, values) => (await pool.query(text, values)).rows,
    close: () => pool.query(`drop schema ${schema} cascade`).then(() => pool.end()),
  };
}

const openMysql = (serverUrl) => async () => {
  const name = uniqueName();
  const connection = await mysql.createConnection({ uri: serverUrl, timezone: "Z", supportBigNumbers: true });
  await connection.query(`create database ${name} character set utf8mb4`);
  await connection.changeUser({ database: name });
  return {
    url: Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href,
    driver: connection,
    query: async (text, values) => (await connection.query(text, values))[0],
    close: () => connection.query(`drop database ${name}`).then(() => connection.end()),
  };
};

const MYSQL = { dialect: "mysql", loose: "varchar(40)", date: "datetime(6)" };

/** `loose` is a type that ignores case, and `exact` one that does not. */
export const ENGINES = [
  {
    name: "SQLite",
    dialect: "sqlite",
    open: openSqlite,
    loose: "text collate nocase",
    exact: "text",
    date: "datetime",
  },
  {
    name: "PostgreSQL",
    dialect: "postgres",
    open: openPostgres,
    skip: !POSTGRES_URL,
    loose: "text collate loose",
    exact: "text",
    date: "timestamptz",
  },
  {
    ...MYSQL,
    name: "MariaDB",
    open: openMysql(MYSQL_URL),
    skip: !MYSQL_URL,
    exact: "varchar(40) collate utf8mb4_nopad_bin",
  },
  {
    ...MYSQL,
    name: "MySQL",
    open: openMysql(MYSQL8_URL),
    skip: !MYSQL8_URL,
    exact: "varchar(40) collate utf8mb4_0900_bin",
  },
];

/** Stores RECORDS. Every other date gets microseconds, which a Date does not show. */
export async function fill({ dialect, date }, { query }, text, { isoDates = false } = {}) {
  const array = dialect === "postgres" ? ", tag_list text[]" : "";
  await query(`create table posts (id integer primary key, name ${text}, org ${text}, total integer, score double precision,
    is_open boolean, due ${date} null, label ${text}, author_id integer${array})`);
  await query(`create table people (id integer primary key, name ${text}, standing integer)`);
  await query(
    `create table comments (id integer primary key, post_id integer, writer ${text}, stars integer)`,
  );
  await query(`create table tags (post_id integer, tag ${text})`);
  const insert = (table, rows) => {
    let position = 0;
    const tuples = rows.map((row) => `(${row.map(() => (dialect === "postgres" ? `$${++position}` : "?"))})`);
    return query(`insert into ${table} values ${tuples}`, rows.flat());
  };
  const dateOf = (due, id) => {
    if (dialect === "sqlite") return id % 2 || isoDates ? due.toJSON().replace("Z", "+00:00") : due.getTime();
    return `${due.toJSON().slice(0, -1)}${id % 2 ? "700" : ""}${dialect === "postgres" ? "Z" : ""}`;
  };
  const flag = (open) => (dialect === "postgres" || open === null ? open : Number(open));
  await insert(
    "posts",
    RECORDS.map(({ id, name, org, count, score, open, due, meta, author, tags }) => [
      ...[id, name, org, count, score, flag(open), due && dateOf(due, id), meta.label, author?.id ?? null],
      ...(array ? [tags] : []),
    ]),
  );
  await insert("people", AUTHORS.map(Object.values));
  const comments = RECORDS.flatMap(({ id, comments }) => comments.map(({ by, stars }) => [id, by, stars]));
  // One belongs to no post: a NULL among a subquery's rows makes NOT IN match nothing.
  await insert(
    "comments",
    [...comments, [null, "ann", 7]].map((row, at) => [at, ...row]),
  );
  await insert(
    "tags",
    RECORDS.flatMap(({ id, tags }) => tags.map((tag) => [id, tag])),
  );
}

export const RELATIONS = {
  "meta.label": { column: "label", type: "string" },
  author: {
    type: "one",
    table: "people",
    column: "author_id",
    foreignColumn: "id",
    columns: { name: "string", rank: { column: "standing", type: "number" } },
  },
  comments: {
    type: "many",
    table: "comments",
    column: "id",
    foreignColumn: "post_id",
    columns: { by: { column: "writer", type: "string" }, stars: "number" },
  },
  tags: {
    type: "many",
    table: "tags",
    column: "id",
    foreignColumn: "post_id",
    of: { column: "tag", type: "string" },
  },
};

export const COLUMNS = {
  name: "string",
  org: "string",
  count: { column: "total", type: "number" },
  score: "number",
  open: { column: "is_open", type: "boolean" },
  due: "date",
  ...RELATIONS,
};
