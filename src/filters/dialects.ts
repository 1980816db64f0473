import type { FilterValue, Order, TextSearch } from "../core/filter.js";
import type { Scalar } from "./columns.js";

export type DialectName = "postgres" | "mysql" | "sqlite";

/** SQL text, a value to bind, or a query builder's own column. Values never become text. */
export type Piece = string | { readonly value: unknown } | { readonly native: unknown };
export type Sql = readonly Piece[];

export const sql = (texts: TemplateStringsArray, ...parts: Sql[]): Sql =>
  texts.flatMap((text, at) => [text, ...(parts[at] ?? [])]);
export const bound = (value: unknown): Sql => [{ value }];
export const joined = (parts: readonly Sql[], separator: string): Sql =>
  parts.flatMap((part, at) => (at > 0 ? [separator, ...part] : part));

export const SIGNS: Readonly<Record<Order, Sql>> = { lt: ["<"], lte: ["<="], gt: [">"], gte: [">="] };

export const isIn = (left: Sql, values: readonly Sql[]): Sql =>
  values.length === 1 ? sql`${left} = ${values[0] as Sql}` : sql`${left} IN (${joined(values, ", ")})`;

/** How one database compares as JavaScript does. The column is known not to be NULL. */
export interface Dialect {
  readonly quote: string;
  /** A string column, and a string, in forms that compare by code points whatever the collation. */
  text(column: Sql): Sql;
  textValue(value: string): Sql;
  /** As `text`, with its ASCII letters in lower case. */
  lowerText(column: Sql): Sql;
  /** A test that an index can serve, and that holds for these strings and perhaps for others. */
  nearlyIn(column: Sql, values: readonly string[]): Sql | undefined;
  search(op: TextSearch, text: Sql, value: string): Sql;
  /** A number column and its values, in forms that compare as the numbers which the driver reads. */
  numbers(column: Sql, values: readonly number[]): [Sql, Sql[]];
  boolean(value: boolean): unknown;
  dateOrder(column: Sql, sign: Sql, time: number, date: unknown): Sql;
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const lengthOf = (value: string): Sql => bound([...value].length);

const postgres: Dialect = {
  quote: '"',
  // Unlike a cast, concat() gives the text that the driver gets, with the padding of a char(n).
  text: (column) => sql`concat(${column}) COLLATE "C"`,
  lowerText: (column) => sql`lower(concat(${column}) COLLATE "C")`,
  textValue: bound,
  nearlyIn(column, values) {
    if (values.some((value) => value.endsWith(" "))) return undefined;
    // A uuid column fails on any other text. For text and varchar, the cast costs nothing.
    return isIn(
      values.every((value) => UUID.test(value)) ? column : sql`CAST(${column} AS text)`,
      values.map(bound),
    );
  },
  search(op, text, value) {
    if (op === "endsWith") return sql`right(${text}, ${lengthOf(value)}) = ${bound(value)}`;
    return sql`strpos(${text}, ${bound(value)}) ${[op === "startsWith" ? "= 1" : "> 0"]}`;
  },
  numbers: (column, values) =>
    values.every(Number.isSafeInteger)
      ? [column, values.map((value) => sql`CAST(${bound(value)} AS bigint)`)]
      : // Widened directly, a real's 0.1 would not be the 0.1 that the driver reads.
        [
          sql`CAST(CAST(${column} AS text) AS float8)`,
          values.map((value) => sql`CAST(${bound(value)} AS float8)`),
        ],
  boolean: (value) => value,
  // COALESCE gives the value the column's own kind of time zone, and keeps its hours for a `date`. The planner drops it.
  dateOrder: (column, sign, _time, date) =>
    sql`${column} ${sign} COALESCE(${bound(date)}, ${column} + interval '0')`,
};

const bytes = (text: Sql): Sql => sql`CAST(CONVERT(${text} USING utf8mb4) AS BINARY)`;

const mysql: Dialect = {
  quote: "`",
  text: bytes,
  lowerText: (column) => bytes(sql`LOWER(CONVERT(${column} USING utf8mb4))`),
  textValue: (value) => bytes(bound(value)),
  // A utf8mb3 column fails on a character that it cannot hold.
  nearlyIn: (column, values) =>
    values.some((value) => /[\ud800-\udfff]/.test(value)) ? undefined : isIn(column, values.map(bound)),
  search(op, text, value) {
    const sought = bytes(bound(value));
    if (op === "endsWith") return sql`RIGHT(${text}, LENGTH(${sought})) = ${sought}`;
    return sql`INSTR(${text}, ${sought}) ${[op === "startsWith" ? "= 1" : "> 0"]}`;
  },
  numbers: (column, values) => [column, values.map(bound)],
  boolean: Number,
  dateOrder: (column, sign, _time, date) => sql`${column} ${sign} ${bound(date)}`,
};

const sqlite: Dialect = {
  // In double quotes, a misspelt column would be taken for a string.
  quote: "`",
  // The cast also keeps the column's affinity from turning the value into a number.
  text: (column) => sql`CAST(${column} AS TEXT) COLLATE BINARY`,
  lowerText: (column) => sql`lower(${column}) COLLATE BINARY`,
  textValue: bound,
  nearlyIn: (column, values) => isIn(column, values.map(bound)),
  search(op, text, value) {
    if (op === "endsWith") return sql`substr(${text}, -${lengthOf(value)}) = ${bound(value)} COLLATE BINARY`;
    return sql`instr(${text}, ${bound(value)}) ${[op === "startsWith" ? "= 1" : "> 0"]}`;
  },
  numbers: (column, values) => [column, values.map(bound)],
  boolean: Number,
  // SQLite has no dates. Apps store ISO text or milliseconds.
  dateOrder: (column, sign, time) =>
    sql`CASE typeof(${column}) WHEN 'text' THEN round((julianday(${column}) - 2440587.5) * 86400000) ELSE ${column} END ${sign} ${bound(time)}`,
};

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = { postgres, mysql, sqlite };

const SQLITE_TYPES = { string: "= 'text'", number: "IN ('integer', 'real')" };

/** The column has a value. In SQLite, any column can hold a value of any type. */
export function hasValue(dialect: Dialect, column: Sql, { type }: Scalar): Sql {
  const isLoose = dialect === sqlite && (type === "string" || type === "number");
  return isLoose ? sql`typeof(${column}) ${[SQLITE_TYPES[type]]}` : sql`${column} IS NOT NULL`;
}

export function among(
  dialect: Dialect,
  column: Sql,
  { type }: Scalar,
  values: readonly FilterValue[],
): Sql[] {
  if (type === "number") return [isIn(...dialect.numbers(column, values as number[]))];
  if (type !== "string")
    return [
      isIn(
        column,
        values.map((value) => bound(dialect.boolean(value as boolean))),
      ),
    ];
  const nearly = dialect.nearlyIn(column, values as string[]);
  return [
    ...(nearly ? [nearly] : []),
    isIn(dialect.text(column), (values as string[]).map(dialect.textValue)),
  ];
}
