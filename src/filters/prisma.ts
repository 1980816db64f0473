import { badOption } from "../core/errors.js";
import { type Filter, inexact, type Order, type TextSearch } from "../core/filter.js";
import { type Formula, fold } from "../core/formula.js";
import { foldId, spellingsOf } from "../core/hex-ids.js";
import { type Row, readColumns, type Scalar } from "./columns.js";
import type { DialectName } from "./dialects.js";
import { readFilter } from "./read-filter.js";
import { type ColumnTest, type RelationTest, resolve, type ScalarTest } from "./resolve.js";
import { checkTarget, type SqlOptions } from "./sql.js";

// Prisma's NOT is SQL's, which loses the rows with NULL. So each test first asks for a value, and is never NULL itself.

type Where = Record<string, unknown>;
type On = (filter: unknown) => Where;

const SEARCHES = { startsWith: "startsWith", endsWith: "endsWith", includes: "contains" };

/** Prisma drops the fraction of a value for an `Int` field. Between its neighbours, only a `Float` can lie. */
const near = (on: On, op: Order | "equals", value: number): Where => ({
  AND: [on({ gt: Math.floor(value) }), on({ lt: Math.ceil(value) }), on({ [op]: value })],
});

function numberOrder(on: On, op: Order, value: number): Where {
  if (Number.isInteger(value)) return on({ [op]: value });
  return {
    OR: [
      on(op.startsWith("g") ? { gte: Math.ceil(value) } : { lte: Math.floor(value) }),
      near(on, op, value),
    ],
  };
}

function among(on: On, { type }: Scalar, values: readonly unknown[]): Where {
  if (type === "boolean") return { OR: values.map((value) => on({ equals: value })) };
  const isFraction = (value: unknown): value is number =>
    typeof value === "number" && !Number.isInteger(value);
  // A uuid column would find such a value, and then give it in lower case, which is not what was asked for.
  const listed = new Set(values);
  const isInCapitals = (value: unknown): value is string =>
    typeof value === "string" && !listed.has(foldId(value));
  const whole = values.filter((value) => !isFraction(value) && !isInCapitals(value));
  const parts = [
    ...(whole.length > 0 ? [on({ in: whole })] : []),
    ...values.filter(isInCapitals).map((id) => ({ AND: [on({ in: [id] }), on({ notIn: [foldId(id)] })] })),
    ...values.filter(isFraction).map((value) => near(on, "equals", value)),
  ];
  return parts.length === 1 ? (parts[0] as Where) : { OR: parts };
}

function search(on: On, op: TextSearch, value: string, rule: string, dialect: DialectName): Where {
  // Prisma hands the text to LIKE as it is.
  if (dialect !== "sqlite") return on({ [SEARCHES[op]]: value.replace(/[\\%_]/g, "\\$&") });
  if (!/[a-z%_]/i.test(value)) return on({ [SEARCHES[op]]: value });
  const characters = [...value];
  const next = (characters.pop()?.codePointAt(0) ?? 0) + 1;
  if (op !== "startsWith" || next > 0x10ffff)
    throw inexact(
      rule,
      `on SQLite, Prisma's ${SEARCHES[op]} ignores case and has no escape for % and _. Use toSql()`,
    );
  return on({ gte: value, lt: characters.join("") + String.fromCodePoint(next === 0xd800 ? 0xe000 : next) });
}

function compare(test: Exclude<ScalarTest, { op: "null" }>, on: On, dialect: DialectName): Where {
  const { scalar, rule } = test;
  if (scalar.type === "string" && dialect === "mysql" && !scalar.binary)
    throw inexact(
      rule,
      `on MySQL, Prisma compares "${scalar.column}" by its collation, which may ignore case. Give the column a binary one and say "binary: true", or use toSql()`,
    );
  if (test.op === "in") return among(on, scalar, test.values);
  // Prisma cannot ignore case on every database and column, so it misses an id that is stored in mixed case.
  if (test.op === "inAnyCase") return on({ in: test.values.flatMap(spellingsOf) });
  const { op, value } = test;
  if (op === "startsWith" || op === "endsWith" || op === "includes")
    return search(on, op, String(value), rule, dialect);
  if (typeof value === "number")
    return scalar.type === "date" ? on({ [op]: new Date(value) }) : numberOrder(on, op, value);
  if (dialect !== "postgres") return on({ [op]: value });
  throw inexact(rule, `on PostgreSQL, Prisma orders "${scalar.column}" by its collation. Use toSql()`);
}

function related(test: RelationTest, dialect: DialectName): Where {
  const { kind, name, column = name, entry } = test.relation;
  // Prisma reads a NULL array as an empty one.
  if (test.op === "nullArray")
    return { AND: [{ [column]: { isEmpty: true } }, { [column]: { isEmpty: false } }, notNull(column)] };
  const { where, rule } = test;
  if (kind === "one") return { [name]: where === true ? { isNot: null } : { is: write(where, dialect) } };
  if (kind === "many" && entry.kind === "row") return { [name]: { some: write(where, dialect) } };
  const values = typeof where === "object" && "values" in where ? where.values : undefined;
  const isPlain = values?.every((value) => typeof value !== "number" || Number.isInteger(value));
  if (kind === "array" && (isPlain || where === true))
    return { AND: [notNull(column), { [column]: isPlain ? { hasSome: values } : { isEmpty: false } }] };
  throw inexact(rule, `Prisma can only ask whether "${name}" includes a value. Use toSql()`);
}

const notNull = (list: string): Where => ({ NOT: { [list]: { equals: null } } });

function write(formula: Formula<ColumnTest>, dialect: DialectName): Where {
  return fold<ColumnTest, Where>(formula, {
    // Only a whole formula is a constant, and the caller has dealt with false.
    constant: () => ({}),
    and: (AND) => ({ AND }),
    or: (OR) => ({ OR }),
    not: (NOT) => ({ NOT }),
    test(test) {
      if ("relation" in test) return related(test, dialect);
      const on: On = (filter) => ({ [test.scalar.column]: filter });
      if (test.op === "null") return on(null);
      const comparison = compare(test, on, dialect);
      return test.scalar.nullable ? { AND: [on({ not: null }), comparison] } : comparison;
    },
  });
}

/** Not `{ OR: [] }`, which Prisma drops where it is nested. */
function nothing({ fields }: Row): Where {
  const scalars = [...fields.values()].filter((stored) => stored.kind === "scalar");
  const listed = scalars.find(({ type }) => type !== "boolean");
  if (listed) return { [listed.column]: { in: [] } };
  if (scalars[0]) return { AND: [true, false].map((value) => ({ [(scalars[0] as Scalar).column]: value })) };
  throw badOption(
    `toPrisma() needs one plain field in "columns", such as the id, to say that no row matches.`,
  );
}

/**
 * A `where` for Prisma. A `column` is the name of a field in the model, and a required field needs `nullable: false`.
 * @example prisma.post.findMany({ where: toPrisma(filter, { dialect: "postgres", columns }) });
 */
export function toPrisma(
  filter: Filter,
  options: Pick<SqlOptions, "dialect" | "columns">,
): Record<string, unknown> {
  checkTarget("toPrisma()", options, {});
  const columns = readColumns(options.columns);
  const none = nothing(columns);
  const where = resolve(readFilter(filter), columns);
  return where === false ? none : write(where, options.dialect);
}
