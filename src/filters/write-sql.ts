import { CansecError } from "../core/errors.js";
import { type Filter, inexact } from "../core/filter.js";
import { type Formula, fold } from "../core/formula.js";
import { type Columns, readColumns } from "./columns.js";
import {
  among,
  amongTexts,
  bound,
  DIALECTS,
  type Dialect,
  hasValue,
  joined,
  SIGNS,
  type Sql,
  type Style,
  sql,
} from "./dialects.js";
import { jsonValue } from "./json.js";
import { refuseNeverTrue } from "./never-true.js";
import { readFilter } from "./read-filter.js";
import { type ColumnTest, type RelationTest, resolve, type ScalarTest } from "./resolve.js";

// Every test is true or false, and never NULL, and stands in brackets. So it can be negated, and joined to any other.

export interface Target {
  readonly dialect: Dialect;
  /** A column of the table that the tests are on. */
  column(name: string): Sql;
  /** A date as the driver takes it. */
  date(time: number): unknown;
}

interface Writer extends Target, Style {
  /** How many subqueries are around. */
  readonly depth: number;
}

const named = (name: string): Sql =>
  joined(
    name.split(".").map((part) => [{ name: part }]),
    ".",
  );

export const columnsOf =
  (table: string | undefined) =>
  (name: string): Sql =>
    named(table === undefined || name.includes(".") ? name : `${table}.${name}`);

const GROUP = 50;

/** SQLite counts each part of a chain as a level, and takes 1,000 of those. So a long one is written in groups. */
function chain(parts: readonly Sql[], operator: string): Sql {
  if (parts.length <= GROUP) return sql`(${joined(parts, operator)})`;
  const groups = Array.from({ length: Math.ceil(parts.length / GROUP) }, (_none, at) =>
    chain(parts.slice(at * GROUP, (at + 1) * GROUP), operator),
  );
  return chain(groups, operator);
}

const all = (parts: readonly Sql[]): Sql => chain(parts, " AND ");

function comparisons(test: Exclude<ScalarTest, { op: "null" }>, column: Sql, writer: Writer): Sql[] {
  const { dialect, date } = writer;
  if (test.op === "in") return among(writer, column, test.scalar, test.values);
  if (test.op === "inAnyCase") return [amongTexts(writer, dialect.lowerText(column), test.values)];
  const { op, value } = test;
  if (op === "startsWith" || op === "endsWith" || op === "includes")
    return [dialect.search(op, dialect.text(column), String(value))];
  if (test.scalar.type === "number" && test.scalar.storage && dialect.decimal)
    return [sql`${column} ${SIGNS[op]} ${dialect.decimal(String(value))}`];
  if (typeof value === "string")
    return [sql`${dialect.text(column)} ${SIGNS[op]} ${dialect.textValue(value)}`];
  if (test.scalar.type === "date") return [dialect.dateOrder(column, SIGNS[op], value, date)];
  const [left, [right = bound(value)]] = dialect.numbers(column, [value]);
  return [sql`${left} ${SIGNS[op]} ${right}`];
}

function writeScalar(test: ScalarTest, writer: Writer): Sql {
  const { dialect } = writer;
  const { scalar, rule } = test;
  if (scalar.json && dialect !== DIALECTS.postgres)
    throw inexact(
      rule,
      `only on PostgreSQL can a query read the JSON in "${scalar.column}". Give the key a generated column`,
    );
  const own = writer.column(scalar.column);
  const column = scalar.json ? jsonValue(own, scalar.json) : own;
  if (test.op === "null") return sql`(${column} IS NULL)`;
  if (scalar.type === "number" && scalar.storage && !dialect.decimal)
    throw inexact(
      rule,
      `SQLite cannot compare the ${scalar.storage} "${scalar.column}" exactly. Read it as a "number", or as a "string" if it is an id`,
    );
  return all([hasValue(dialect, column, scalar), ...comparisons(test, column, writer)]);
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
  const inner = { ...outer, depth: depth + 1, column: columnsOf(alias) };
  const where = writeSql(test.where, inner);
  if (!table || !foreignColumn)
    return sql`(EXISTS (SELECT 1 FROM unnest(${own}) AS ${named(alias)}(${named("value")}) WHERE ${where}))`;
  // With IN, the subquery need not name the outer table, whose alias we may not know.
  const key = inner.column(foreignColumn);
  const rows = sql`SELECT ${key} FROM ${named(table)} AS ${named(alias)} WHERE ${key} IS NOT NULL AND ${where}`;
  return sql`(${own} IS NOT NULL AND ${own} IN (${rows}))`;
}

function writeSql(formula: Formula<ColumnTest>, writer: Writer): Sql {
  return fold(formula, {
    constant: (value) => [value ? "(1 = 1)" : "(1 = 0)"],
    and: all,
    or: (parts) => chain(parts, " OR "),
    not: (part) => sql`(NOT ${part})`,
    test: (test) => ("relation" in test ? writeRelation(test, writer) : writeScalar(test, writer)),
  });
}

/** The app's own values are in the statement too. */
const VALUES_FOR_THE_APP = 1000;

export function filterAsSql(filter: Filter, columns: Columns, target: Target): Sql {
  const [formula, row] = [readFilter(filter), readColumns(columns)];
  refuseNeverTrue(formula, row);
  const where = resolve(formula, row);
  const most = target.dialect.maxValues - VALUES_FOR_THE_APP;
  for (const isCompact of [false, true]) {
    const pieces = writeSql(where, { ...target, isCompact, depth: 0 });
    if (pieces.filter((piece) => typeof piece !== "string" && "value" in piece).length <= most) return pieces;
  }
  throw new CansecError(
    "CANSEC_BAD_FILTER",
    `cansec: The filter needs over ${most} values, which is more than the database takes. Give the user fewer and wider roles, or keep them in a table and use a relation.`,
  );
}

/** The pieces as a template literal has them: texts, and one operand between each two. */
export function asTemplate(pieces: Sql, { quote }: Dialect): { texts: string[]; operands: unknown[] } {
  const [texts, operands]: [string[], unknown[]] = [[""], []];
  for (const piece of pieces) {
    if (typeof piece === "string") texts[texts.length - 1] += piece;
    else if ("name" in piece)
      texts[texts.length - 1] += quote + piece.name.replaceAll(quote, quote + quote) + quote;
    else {
      operands.push("value" in piece ? piece.value : piece.native);
      texts.push("");
    }
  }
  return { texts, operands };
}
