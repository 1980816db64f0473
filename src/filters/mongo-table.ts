import { isPlainObject } from "../support/fields.js";
import { remember } from "../support/remember.js";

// A query holds 16 MB, which an expression for each of a user's 10,000 roles would pass.

/** Fewer parts are written out, which MongoDB evaluates faster. */
const MANY = 100;

/** The expression with each of its literals moved into `row`. */
function templateOf(expression: unknown, row: unknown[]): unknown {
  if (Array.isArray(expression)) return expression.map((part) => templateOf(part, row));
  if (!isPlainObject(expression)) return expression;
  if ("$literal" in expression) return { $arrayElemAt: ["$$row", row.push(expression.$literal) - 1] };
  return Object.fromEntries(Object.entries(expression).map(([key, part]) => [key, templateOf(part, row)]));
}

/** Joins expressions. Those that differ only in their literals become one, which runs over a table of them. */
export function joined(operator: "$and" | "$or", parts: readonly unknown[]): unknown {
  if (parts.length < MANY) return { [operator]: parts };
  const tables = new Map<string, { template: unknown; rows: unknown[][] }>();
  for (const part of parts) {
    const row: unknown[] = [];
    const template = templateOf(part, row);
    remember(tables, JSON.stringify(template), () => ({ template, rows: [] })).rows.push(row);
  }
  const quantifier = operator === "$or" ? "$anyElementTrue" : "$allElementsTrue";
  return {
    [operator]: Array.from(tables.values(), ({ template, rows }) => ({
      [quantifier]: [{ $map: { input: { $literal: rows }, as: "row", in: template } }],
    })),
  };
}
