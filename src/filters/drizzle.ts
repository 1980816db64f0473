import { checkOptions, FUNCTION, OBJECT, refuseOption } from "../app-code/option-checks.js";
import { badOption } from "../core/errors.js";
import type { Filter } from "../core/filter.js";
import { isObject } from "../support/fields.js";
import { type Column, type Columns, type ColumnType, readColumns } from "./columns.js";
import { DIALECTS, type DialectName, type Sql, sql } from "./dialects.js";
import { readFilter } from "./read-filter.js";
import { resolve } from "./resolve.js";
import { asTemplate, columnsOf, writeSql } from "./write-sql.js";

/** The little that we read of a Drizzle column. */
interface DrizzleColumn {
  readonly name: string;
  readonly dataType: string;
  readonly columnType: string;
  readonly mode?: string;
  readonly baseColumn?: DrizzleColumn;
}

interface DrizzleOptions<Condition> {
  /** The `sql` tag of the app's own drizzle-orm. */
  sql: (texts: TemplateStringsArray, ...operands: unknown[]) => Condition;
  table: object;
  /** The fields that are not the table's own columns, such as relations. */
  columns?: Columns | undefined;
}

const PREFIXES: Readonly<Record<DialectName, string>> = { postgres: "Pg", mysql: "MySql", sqlite: "SQLite" };

const isColumn = (entry: [string, unknown]): entry is [string, DrizzleColumn] =>
  isObject(entry[1]) && typeof entry[1].columnType === "string";
const isType = (type: unknown): type is ColumnType =>
  ["string", "number", "boolean", "date"].includes(type as string);

/** JSON, BigInts and custom types are left out, so a rule that reads one is an error. */
function describe([field, { dataType, baseColumn }]: [string, DrizzleColumn]): [string, Column][] {
  if (isType(dataType)) return [[field, dataType]];
  return dataType === "array" && isType(baseColumn?.dataType)
    ? [[field, { type: "array", of: baseColumn.dataType }]]
    : [];
}

/**
 * A condition for Drizzle's `where`. It is never `undefined`, which would match every row.
 * @example db.select().from(posts).where(toDrizzle(filter, { sql, table: posts }));
 */
export function toDrizzle<Condition>(filter: Filter, options: DrizzleOptions<Condition>): Condition {
  if (typeof options?.sql !== "function")
    throw badOption(
      `toDrizzle() needs { sql, table } after the filter: the sql tag from "drizzle-orm", and your table.`,
    );
  checkOptions("toDrizzle()", options, { sql: FUNCTION, table: OBJECT, columns: OBJECT }, refuseOption);
  const own = Object.entries(options.table ?? {}).filter(isColumn);
  const name = (Object.keys(PREFIXES) as DialectName[]).find((one) =>
    own[0]?.[1].columnType.startsWith(PREFIXES[one]),
  );
  if (!name)
    throw badOption(
      `the option "table" of toDrizzle() must be a Drizzle table for PostgreSQL, MySQL or SQLite.`,
    );
  const dialect = DIALECTS[name];

  function column(wanted: string): Sql {
    const [, native] =
      own.find(([field]) => field === wanted) ?? own.find(([, one]) => one.name === wanted) ?? [];
    if (!native) return columnsOf(dialect, undefined)(wanted);
    // SQLite's "timestamp" mode keeps seconds.
    return name === "sqlite" && native.mode === "timestamp" ? sql`(${[{ native }]} * 1000)` : [{ native }];
  }
  // Drizzle keeps its dates in UTC, whatever the time zone of the process.
  const date = (time: number): string =>
    name === "mysql" ? new Date(time).toJSON().slice(0, -1).replace("T", " ") : new Date(time).toJSON();

  const columns = readColumns({ ...Object.fromEntries(own.flatMap(describe)), ...options.columns });
  const { texts, operands } = asTemplate(
    writeSql(resolve(readFilter(filter), columns), { dialect, column, date, depth: 0 }),
  );
  return options.sql(Object.assign(texts, { raw: texts }), ...operands);
}
