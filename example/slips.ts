import type { Filter } from "cansec";
import { toSql } from "cansec/filters";
import Database from "libsql";
import { paySlips } from "./staff.js";

// The pay slips in SQL, each with a note that is meant for payroll alone.
const database = new Database(":memory:");
database.exec(
  "CREATE TABLE slips (id TEXT PRIMARY KEY, employee TEXT, month TEXT, amount INTEGER, note TEXT)",
);
const insert = database.prepare("INSERT INTO slips VALUES (?, ?, ?, ?, 'Review in June')");
for (const { id, employee, month, amount } of paySlips) insert.run(id, employee, month, amount);

export function listSlips(filter: Filter): object[] {
  const { sql, values } = toSql(filter, { dialect: "sqlite", columns: { employee: "string" } });
  return database.prepare(`SELECT * FROM slips WHERE ${sql}`).all(values) as object[];
}

export function findSlip(id: unknown): unknown {
  return database.prepare("SELECT * FROM slips WHERE id = ?").all(String(id))[0];
}
