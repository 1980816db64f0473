import { CansecError } from "../core/errors.js";
import { type FieldTest, hasOneOrder, isFieldName, isStorable, VALUE_TYPES } from "../core/filter.js";
import { type Compound, type Formula, fold } from "../core/formula.js";
import { LIMITS } from "../core/limits.js";
import { type Fields, isPlainObject } from "../support/fields.js";

// A filter may have come through a cache or a queue. Nothing in it reaches a query unchecked.

type Accepts = (value: unknown) => boolean;

const isText: Accepts = (value) => typeof value === "string" && isStorable(value);
const isValue: Accepts = (value) => isText(value) || typeof value === "boolean" || Number.isFinite(value);
const isBound: Accepts = (value) => Number.isFinite(value) || (isText(value) && hasOneOrder(value as string));
const isName: Accepts = (value) => isText(value) && isFieldName(value as string);
const listOf =
  (accepts: Accepts, least: number): Accepts =>
  (list) =>
    Array.isArray(list) && list.length >= least && Array.from(list).every(accepts);

const OPERANDS = new Map<unknown, [key: string, accepts: Accepts]>([
  ["is", ["value", (value) => VALUE_TYPES.some((type) => type === value)]],
  ["in", ["values", listOf(isValue, 1)]],
  ...["id", "text"].map((op): [string, [string, Accepts]] => [
    op,
    ["values", listOf((one) => isText(one) && one !== "", 1)],
  ]),
  ...["lt", "lte", "gt", "gte"].map((op): [string, [string, Accepts]] => [op, ["value", isBound]]),
  ...["startsWith", "endsWith", "includes"].map((op): [string, [string, Accepts]] => [op, ["value", isText]]),
  ["some", ["where", () => true]],
]);

function malformed(why: string): never {
  throw new CansecError("CANSEC_BAD_FILTER", `cansec: This is not what cansec.filter() gives: ${why}.`);
}

function readTest(node: Fields, depth: number, isEntry: boolean): FieldTest {
  const { field, op, rule } = node;
  const [key, accepts] = OPERANDS.get(op) ?? malformed("a test has an unknown op");
  if (!listOf(isName, isEntry ? 0 : 1)(field)) malformed("a test's field is no list of plain names");
  if (typeof rule !== "string" || Object.keys(node).length !== 4) malformed("a test has the wrong keys");
  if (!accepts(node[key])) malformed(`a test for "${op}" has a value of the wrong kind`);
  const operand = op === "some" && node.where !== true ? readNode(node.where, depth + 1, true) : node[key];
  return { field, op, [key]: operand, rule } as FieldTest;
}

function readNode(node: unknown, depth: number, isEntry: boolean): Compound<FieldTest> {
  if (depth > LIMITS.filterDepth) malformed(`it is nested over ${LIMITS.filterDepth} deep`);
  if (!isPlainObject(node)) malformed("a part of its condition is no object");
  if (Object.hasOwn(node, "op")) return readTest(node, depth, isEntry);
  const [key, more] = Object.keys(node);
  if (key === "not" && more === undefined) return { not: readNode(node.not, depth + 1, isEntry) };
  if ((key !== "and" && key !== "or") || more !== undefined || !listOf(() => true, 1)(node[key]))
    malformed(`a part of its condition is neither a test nor "and", "or" or "not"`);
  const parts = Array.from(node[key] as unknown[], (part) => readNode(part, depth + 1, isEntry));
  return key === "and" ? { and: parts } : { or: parts };
}

/** Each test of a formula, without those inside `some`. */
export const testsOf = (formula: Formula<FieldTest>): FieldTest[] =>
  fold<FieldTest, FieldTest[]>(formula, {
    test: (test) => [test],
    constant: () => [],
    and: (parts) => parts.flat(),
    or: (parts) => parts.flat(),
    not: (part) => part,
  });

export function readFilter(filter: unknown): Formula<FieldTest> {
  if (!isPlainObject(filter)) malformed("it is no plain object");
  const { kind, condition } = filter;
  if (kind === "condition") return readNode(condition, 0, false);
  if ((kind !== "all" && kind !== "none") || condition !== undefined)
    malformed(`its kind is not "all", "none" or "condition"`);
  return kind === "all";
}
