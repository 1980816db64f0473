import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import mysql from "mysql2/promise";
import { onTestFinished } from "vitest";
import { MYSQL_URL } from "../support/services.js";
import { appFolder } from "./app-folder.js";

const REQUIRED = { appPath: "app", connectionPath: "./lib/db", userIdField: "username" };

/** Tables as an app may have them already: no keys, and a collation that ignores case and final spaces. */
export const OLD_TABLES = `
  CREATE TABLE role (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(45), description VARCHAR(255));
  CREATE TABLE permission (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(99), endpoint VARCHAR(255),
    method VARCHAR(10), description VARCHAR(255));
  CREATE TABLE userRole (userId VARCHAR(45), roleId INT);
  CREATE TABLE rolePermission (roleId INT, permissionId INT);`;

export function project(config = {}, files = {}, express = "express") {
  return appFolder({ "config/acl.json": JSON.stringify({ ...REQUIRED, ...config }), ...files }, express);
}

/** A database for one test, and the module that connects to it. */
export async function database(connect = `require("mysql2").createConnection`) {
  const url = new URL(MYSQL_URL);
  url.pathname = `cansec_test_${randomUUID().replaceAll("-", "")}`;
  const name = url.pathname.slice(1);
  const connection = await mysql.createConnection({ uri: MYSQL_URL, multipleStatements: true });
  await connection.query(`CREATE DATABASE ${name} CHARACTER SET latin1; USE ${name}`);
  onTestFinished(async () => {
    await connection.query(`DROP DATABASE ${name}`);
    await connection.end();
  });
  return {
    sql: async (text, values) => (await connection.query(text, values))[0],
    files: { "lib/db.js": `exports.connection = ${connect}(${JSON.stringify(url)});` },
  };
}

export const connectionOf = (root) => createRequire(join(root, "app.js"))("./lib/db").connection;

export function node(cwd, ...args) {
  return new Promise((done) => {
    execFile(process.execPath, args, { cwd }, (error, stdout, stderr) =>
      done({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export const command = (root, ...args) =>
  node(root, resolve("dist/compat/express-endpoint-acl/bin.js"), ...args);
