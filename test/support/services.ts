import { spawnSync } from "node:child_process";
import { CHROMIUM } from "../admin/browser.js";

export const { REDIS_URL, POSTGRES_URL, MYSQL_URL, MONGODB_URL } = process.env;
/** MySQL itself, 8.4 or later; its certificate, for 127.0.0.1 alone; and a PgBouncer in transaction mode. */
export const { MYSQL8_URL, MYSQL8_CA, PGBOUNCER_URL } = process.env;

export const hasNginx = () => spawnSync("nginx", ["-v"]).status === 0;

export const canCheckCodes = () =>
  ["oathtool", "zbarimg"].every((program) => spawnSync(program, ["--version"]).status === 0);

/** The tests that kill a Redis start their own. */
export const canStartRedis = () =>
  Boolean(REDIS_URL) && spawnSync("redis-server", ["--version"]).status === 0;

/** The tests that lock or kill a MongoDB start their own. */
export const canStartMongod = () => Boolean(MONGODB_URL) && spawnSync("mongod", ["--version"]).status === 0;

/** Says which tests are skipped, or fails where none may be. */
export default function setup() {
  const missing = [
    !REDIS_URL && "REDIS_URL is not set, so the tests on Redis are skipped.",
    REDIS_URL &&
      !canStartRedis() &&
      "redis-server is not on the PATH, so the tests that restart Redis are skipped.",
    !POSTGRES_URL && "POSTGRES_URL is not set, so the tests on PostgreSQL are skipped.",
    !MYSQL_URL && "MYSQL_URL is not set, so the tests on MariaDB are skipped.",
    !MYSQL8_URL && "MYSQL8_URL is not set, so the tests on MySQL 8.4 or later are skipped.",
    MYSQL8_URL && !MYSQL8_CA && "MYSQL8_CA is not set, so the tests that check its certificate are skipped.",
    !PGBOUNCER_URL && "PGBOUNCER_URL is not set, so the tests behind PgBouncer are skipped.",
    !MONGODB_URL && "MONGODB_URL is not set, so the tests on MongoDB are skipped.",
    MONGODB_URL &&
      !canStartMongod() &&
      "mongod is not on the PATH, so the tests that kill MongoDB are skipped.",
    !CHROMIUM && "Chromium is not on the PATH or in CHROMIUM_PATH, so the browser tests are skipped.",
    !canCheckCodes() &&
      "oathtool or zbarimg is not on the PATH, so the browser test of the account pages is skipped.",
    !hasNginx() && "nginx is not on the PATH, so the tests behind a proxy are skipped.",
  ].filter(Boolean);
  if (missing.length > 0 && process.env.REQUIRE_SERVICES) throw new Error(missing.join(" "));
  // Never required: CI has node:sqlite on Node 24, and does not compile better-sqlite3.
  const optional = [
    !process.getBuiltinModule("node:sqlite") &&
      "This Node has no node:sqlite, so the tests on it are left out.",
    !process.env.BETTER_SQLITE3_PATH &&
      "BETTER_SQLITE3_PATH is not set, so the tests on better-sqlite3 are left out.",
  ].filter(Boolean);
  for (const notice of [...missing, ...optional]) console.log(notice);
}
