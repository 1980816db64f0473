import { sql } from "drizzle-orm";
import * as my from "drizzle-orm/mysql-core";
import { drizzle as onMysql } from "drizzle-orm/mysql2";
import { drizzle as onPostgres } from "drizzle-orm/node-postgres";
import * as pg from "drizzle-orm/pg-core";
import * as lite from "drizzle-orm/sqlite-core";
import { drizzle as onSqlite } from "drizzle-orm/sqlite-proxy";
import { sql as sql1 } from "drizzle-orm-1";
import * as my1 from "drizzle-orm-1/mysql-core";
import { drizzle as onMysql1 } from "drizzle-orm-1/mysql2";
import { drizzle as onPostgres1 } from "drizzle-orm-1/node-postgres";
import * as pg1 from "drizzle-orm-1/pg-core";
import * as lite1 from "drizzle-orm-1/sqlite-core";
import { drizzle as onSqlite1 } from "drizzle-orm-1/sqlite-proxy";
import { MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";

const proxy =
  ({ query }) =>
  async (text, values) => ({ rows: (await query(text, values)).map(Object.values) });

export const DRIZZLES = [
  {
    version: "0.45",
    sql,
    pg,
    my,
    lite,
    open: {
      postgres: ({ driver }) => onPostgres(driver),
      mysql: ({ driver }) => onMysql(driver),
      sqlite: (database) => onSqlite(proxy(database)),
    },
  },
  {
    version: "1.0",
    sql: sql1,
    pg: pg1,
    my: my1,
    lite: lite1,
    open: {
      postgres: ({ driver }) => onPostgres1({ client: driver }),
      mysql: ({ driver }) => onMysql1({ client: driver }),
      sqlite: (database) =>
        onSqlite1({ all: async (text, values) => (await proxy(database)(text, values)).rows }),
    },
  },
];

export const KYSELY = {
  postgres: ({ driver }) => new PostgresDialect({ pool: driver }),
  mysql: ({ driver }) =>
    new MysqlDialect({
      pool: { getConnection: (give) => give(null, Object.assign(driver.connection, { release() {} })) },
    }),
  sqlite: ({ driver }) =>
    new SqliteDialect({
      database: { prepare: (text) => ({ reader: true, all: (values) => driver.prepare(text).all(values) }) },
    }),
};
