import type { Pool as MysqlPool } from "mysql2";
import type { Pool as PostgresPool } from "pg";
import { badOption, kindOf } from "../../core/errors.js";
import { isObject } from "../../support/fields.js";
import type { Warn } from "../../support/warnings.js";
import type { Engine } from "./engine.js";
import { mysqlOn, openMysql } from "./mysql.js";
import { openPostgres, postgresOn } from "./postgres.js";
import type { Handle } from "./sqlite-connection.js";
import { openSqlite } from "./sqlite-file.js";
import { sqliteBeside } from "./sqlite-handle.js";

const CHOICES = `"sqlite:cansec.db", "sqlite::memory:", "postgres://…", "mysql://…", "mongodb://…", a pool of pg or mysql2, or a database of node:sqlite, better-sqlite3 or MongoDB`;

/** No message holds the URL, since it may hold a password. */
export async function openEngine(source: unknown, prefix: string, warn: Warn): Promise<Engine> {
  if (isObject(source) && !(source instanceof URL)) {
    // mysql2's promise pool wraps a plain one.
    const pool = isObject(source.pool) ? source.pool : source;
    if (typeof pool.getConnection === "function") return mysqlOn(pool as unknown as MysqlPool, false);
    if ("totalCount" in pool) return postgresOn(pool as unknown as PostgresPool, false);
    if (typeof source.prepare === "function" && typeof source.exec === "function")
      return sqliteBeside(source as unknown as Handle);
  }
  if (typeof source !== "string" && !(source instanceof URL))
    throw badOption(`openDirectory() takes ${CHOICES}, but got ${kindOf(source)} that is none of these.`);
  const url = String(source);
  const file = /^sqlite:(?:\/\/)?(.+)$/s.exec(url)?.[1];
  if (file && file !== "//") return openSqlite(file, prefix, warn);
  if (/^postgres(?:ql)?:\/\//.test(url)) return openPostgres(url);
  if (!/^(?:mysql|mariadb):\/\//.test(url))
    throw badOption(`openDirectory() takes ${CHOICES}, but got another URL.`);
  return openMysql(url);
}
