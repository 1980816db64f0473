import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Libsql from "libsql";
import mysql from "mysql2/promise";
import pg from "pg";
import { onTestFinished } from "vitest";
import { LAYOUTS } from "../../src/directory/storage/records.js";
import { openDirectory } from "../../src/directory.js";
import { MONGODB } from "./mongodb.js";
import { MYSQL_URL, MYSQL8_URL, PGBOUNCER_URL, POSTGRES_URL } from "./services.js";

export const TABLES = Object.keys(LAYOUTS);

/** Runs SQL past the directory, on a connection of its own. */
async function query(url, text) {
  if (url.startsWith("sqlite:")) {
    const database = new Libsql(url.slice("sqlite:".length), { timeout: 5000 });
    try {
      return /^select/.test(text) ? database.prepare(text).all() : database.exec(text);
    } finally {
      database.close();
    }
  }
  const isMysql = url.startsWith("mysql:");
  const client = isMysql
    ? await mysql.createConnection({ uri: url, multipleStatements: true })
    : new pg.Client(url);
  try {
    if (isMysql) return (await client.query(text))[0];
    await client.connect();
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

function database(name, serverUrl, skip = !serverUrl) {
  /** A place for one test's tables, which go with it. Each `open` is another server on them. */
  function create() {
    const prefix = `t${randomBytes(6).toString("hex")}_`;
    const folder = serverUrl ? undefined : mkdtempSync(join(tmpdir(), "cansec-"));
    const url = serverUrl ?? `sqlite:${join(folder, "app.db")}`;
    const opened = [];
    onTestFinished(async () => {
      await Promise.all(opened.map((directory) => directory.close()));
      if (folder) rmSync(folder, { recursive: true });
      else await query(url, `drop table if exists ${TABLES.map((table) => prefix + table)}`);
    });
    return {
      url,
      prefix,
      /** `cansec_` in the text stands for the prefix. */
      query: (text) => query(url, text.replaceAll("cansec_", prefix)),
      async open(options = {}, source = url) {
        const directory = await openDirectory(source, { prefix, ...options });
        opened.push(directory);
        return directory;
      },
    };
  }
  return { name, skip, create };
}

export const SQLITE = database("sqlite", undefined, false);
export const POSTGRES = database("postgres", POSTGRES_URL);
export const MARIADB = database("mysql", MYSQL_URL);
/** `dialect` names the fixtures of a database that has none under its own name. */
export const MYSQL8 = { ...database("mysql8", MYSQL8_URL), dialect: "mysql" };
export const PGBOUNCER = { ...database("pgbouncer", PGBOUNCER_URL), dialect: "postgres" };
export const SERVERS = [POSTGRES, MARIADB, MYSQL8];
export const DATABASES = [SQLITE, ...SERVERS, MONGODB];

/** A directory in memory, for the length of one test. */
export async function memoryDirectory(options = {}) {
  const directory = await openDirectory("sqlite::memory:", options);
  onTestFinished(directory.close);
  return directory;
}
