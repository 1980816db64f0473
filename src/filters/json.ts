import { DECIMAL_TEXT } from "../core/decimals.js";
import type { JsonPart } from "./columns.js";
import { bound, joined, type Sql, sql } from "./dialects.js";

/** A value inside a PostgreSQL `json` or `jsonb` column. Each reading but `type` is NULL for a value of another type. */
export function jsonValue(column: Sql, { path, reading }: JsonPart): Sql {
  const keys = path.map((key) => sql`CAST(${bound(key)} AS text)`);
  const whole = sql`CAST(${column} AS jsonb)`;
  const value = keys.length > 0 ? sql`jsonb_extract_path(${joined([whole, ...keys], ", ")})` : whole;
  const type = sql`jsonb_typeof(${value})`;
  const text = sql`(${value} #>> '{}')`;
  // JSON.parse rounds a number.
  const number = sql`CAST(${text} AS float8)`;
  switch (reading) {
    case "type":
      return sql`COALESCE(${type}, ${[keys.length > 0 ? "'undefined'" : "'null'"]})`;
    case "string":
      return sql`(CASE ${type} WHEN 'string' THEN ${text} END)`;
    case "boolean":
      return sql`(CASE ${type} WHEN 'boolean' THEN ${text} = 'true' END)`;
    case "number":
      return sql`(CASE ${type} WHEN 'number' THEN ${number} END)`;
    case "decimal":
      return sql`CAST(CASE WHEN ${type} = 'number' THEN CAST(${number} AS text) WHEN ${text} COLLATE "C" ~ ${bound(DECIMAL_TEXT.source)} THEN ${text} END AS numeric)`;
  }
}
