import type { Column, SqlType } from "./columns.js";

/** The little that we read of a Drizzle column. */
export interface DrizzleColumn {
  readonly name: string;
  readonly columnType: string;
  readonly mode?: string;
  /** An array's entries before Drizzle 1.0, and its depth since. */
  readonly baseColumn?: DrizzleColumn;
  readonly dimensions?: number;
  readonly config?: { readonly customTypeParams?: { readonly fromDriver?: unknown } };
  getSQLType(): string;
}

/** The classes of columns on which the tests compare the query with `can`. */
const CLASSES: Readonly<Partial<Record<SqlType, string>>> = {
  string: `PgText PgVarchar PgChar PgEnumColumn PgEnumObjectColumn PgBigIntString SQLiteText
    MySqlText MySqlVarChar MySqlChar MySqlEnumColumn MySqlEnumObjectColumn MySqlBigIntString`,
  number: `PgSmallInt PgInteger PgBigInt53 PgSmallSerial PgSerial PgBigSerial53 PgReal PgDoublePrecision PgNumericNumber
    MySqlTinyInt MySqlSmallInt MySqlMediumInt MySqlInt MySqlBigInt53 MySqlSerial MySqlReal MySqlDouble
    MySqlDecimalNumber SQLiteInteger SQLiteReal`,
  boolean: "PgBoolean MySqlBoolean SQLiteBoolean",
  date: "PgTimestamp PgDate MySqlDateTime MySqlTimestamp MySqlDate SQLiteTimestamp",
  uuid: "PgUUID",
  time: "PgTime PgDateString MySqlTime MySqlDateString MySqlDateTimeString",
  decimal: "PgNumeric MySqlDecimal",
  bigint: "PgBigInt64 PgBigSerial64 MySqlBigInt64",
  json: "PgJson PgJsonb",
};

const TYPES = new Map(
  Object.entries(CLASSES).flatMap(([type, names]) =>
    names.split(/\s+/).map((name) => [name, type as SqlType]),
  ),
);

/** A custom type with no `fromDriver`. The record has what the driver gave, as with `toSql`. */
export const isUnconverted = ({ baseColumn, ...column }: DrizzleColumn): boolean => {
  const params = (baseColumn ?? column).config?.customTypeParams;
  return params !== undefined && !params.fromDriver;
};

/** How a column is stored, or `undefined` if no query on it is known to agree with `can`. */
export function describe(column: DrizzleColumn): Column | undefined {
  const { baseColumn, dimensions = baseColumn ? 1 : 0 } = column;
  if (dimensions === 0)
    return isUnconverted(column) && column.getSQLType() === "citext"
      ? "string"
      : TYPES.get(column.columnType);
  const of = TYPES.get((baseColumn ?? column).columnType);
  return dimensions === 1 &&
    (of === "string" || of === "uuid" || of === "number" || of === "boolean" || of === "date")
    ? { type: "array", of }
    : undefined;
}
