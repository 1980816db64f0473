import { inexact } from "../core/filter.js";
import { type Formula, fold } from "../core/formula.js";
import {
  among,
  bound,
  DIALECTS,
  type Dialect,
  hasValue,
  isIn,
  joined,
  SIGNS,
  type Sql,
  sql,
} from "./dialects.js";
import type { ColumnTest, RelationTest, ScalarTest } from "./resolve.js";

// Every test is true or false, and never NULL, and stands in brackets. So it can be negated, and joined to any other.

export interface Writer {
  readonly dialect: Dialect;
  /** A column of the table that the tests are on. */
  column(name: string): Sql;
  /** A date as the driver takes it. */
  date(time: number): unknown;
  /** How many subqueries are around. */
  readonly depth: number;
}

export function quoted({ quote }: Dialect, name: string): Sql {
  return [
    name
      .split(".")
      .map((part) => quote + part.replaceAll(quote, quote + quote) + quote)
      .join("."),
  ];
}

export const columnsOf =
  (dialect: Dialect, table: string | undefined) =>
  (name: string): Sql =>
    quoted(dialect, table === undefined || name.includes(".") ? name : `${table}.${name}`);

const all = (parts: readonly Sql[]): Sql => sql`(${joined(parts, " AND ")})`;

function comparisons(
  test: Exclude<ScalarTest, { op: "null" }>,
  column: Sql,
  { dialect, date }: Writer,
): Sql[] {
  if (test.op === "in") return among(dialect, column, test.scalar, test.values);
  if (test.op === "inAnyCase") return [isIn(dialect.lowerText(column), test.values.map(dialect.textValue))];
  const { op, value } = test;
  if (op === "startsWith" || op === "endsWith" || op === "includes")
    return [dialect.search(op, dialect.text(column), String(value))];
  if (typeof value === "string")
    return [sql`${dialect.text(column)} ${SIGNS[op]} ${dialect.textValue(value)}`];
  if (test.scalar.type === "date") return [dialect.dateOrder(column, SIGNS[op], value, date(value))];
  const [left, [right = bound(value)]] = dialect.numbers(column, [value]);
  return [sql`${left} ${SIGNS[op]} ${right}`];
}

function writeRelation(test: RelationTest, outer: Writer): Sql {
  const { dialect, depth } = outer;
  const { kind, name, table, column, foreignColumn } = test.relation;
  if (kind === "array" && dialect !== DIALECTS.postgres)
    throw inexact(test.rule, `only PostgreSQL has arrays such as "${name}". Use a relation`);
  if (!column || (kind !== "array" && !(table && foreignColumn)))
    throw inexact(test.rule, `the relation "${name}" needs "table", "column" and "foreignColumn"`);
  const own = outer.column(column);
  if (test.op === "nullArray") return sql`(${own} IS NULL)`;
  const alias = `cansec_${depth + 1}`;
  const inner = { ...outer, depth: depth + 1, column: columnsOf(dialect, alias) };
  const where = writeSql(test.where, inner);
  if (!table || !foreignColumn)
    return sql`(EXISTS (SELECT 1 FROM unnest(${own}) AS ${[alias]}(value) WHERE ${where}))`;
  // With IN, the subquery need not name the outer table, whose alias we may not know.
  const key = inner.column(foreignColumn);
  const rows = sql`SELECT ${key} FROM ${quoted(dialect, table)} AS ${[alias]} WHERE ${key} IS NOT NULL AND ${where}`;
  return sql`(${own} IS NOT NULL AND ${own} IN (${rows}))`;
}

export function writeSql(formula: Formula<ColumnTest>, writer: Writer): Sql {
  return fold(formula, {
    constant: (value) => [value ? "(1 = 1)" : "(1 = 0)"],
    and: all,
    or: (parts) => sql`(${joined(parts, " OR ")})`,
    not: (part) => sql`(NOT ${part})`,
    test(test): Sql {
      if ("relation" in test) return writeRelation(test, writer);
      const column = writer.column(test.scalar.column);
      if (test.op === "null") return sql`(${column} IS NULL)`;
      return all([hasValue(writer.dialect, column, test.scalar), ...comparisons(test, column, writer)]);
    },
  });
}

/** The pieces as a template literal has them: texts, and one operand between each two. */
export function asTemplate(pieces: Sql): { texts: string[]; operands: unknown[] } {
  const [texts, operands]: [string[], unknown[]] = [[""], []];
  for (const piece of pieces) {
    if (typeof piece === "string") texts[texts.length - 1] += piece;
    else {
      operands.push("value" in piece ? piece.value : piece.native);
      texts.push("");
    }
  }
  return { texts, operands };
}
