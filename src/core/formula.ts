import { remember } from "../support/remember.js";
import { LIMITS } from "./limits.js";

/** Tests joined by two-valued logic. No test is ever unknown, so `not` gives exactly the other records. */
export type Formula<Test> = boolean | Compound<Test>;

export type Compound<Test> =
  | Test
  | { readonly and: readonly Compound<Test>[] }
  | { readonly or: readonly Compound<Test>[] }
  | { readonly not: Compound<Test> };

/** Every test has an `op`, by which it is told from the other nodes. */
interface Leaf {
  readonly op: string;
}

type Junction = "and" | "or";

/** Thrown for a formula that would be too large to write out. */
export class FormulaTooLarge extends RangeError {}

const keys = new WeakMap<object, string>();

/** The same for nodes that test the same, whichever rules they came from. */
function keyOf(node: Compound<Leaf>): string {
  return remember(keys, node, () => {
    if ("op" in node) return JSON.stringify({ ...node, rule: undefined });
    if ("not" in node) return `!${keyOf(node.not)}`;
    const parts = ("and" in node ? node.and : node.or).map(keyOf);
    // A node may be shared, so a short condition can stand for a very long formula.
    if (parts.reduce((sum, part) => sum + part.length, 0) > LIMITS.filterLength)
      throw new FormulaTooLarge(`its filter would be over ${LIMITS.filterLength} characters long`);
    return `${"and" in node ? "&" : "|"}(${parts})`;
  });
}

function oppositeKey(node: Compound<Leaf>): string {
  return "not" in node ? keyOf(node.not) : `!${keyOf(node)}`;
}

const partsOf = <Test>(node: Compound<Test>, junction: Junction): readonly Compound<Test>[] =>
  Reflect.get(node as object, junction) ?? [node];

export function not<Test extends Leaf>(formula: Formula<Test>): Formula<Test> {
  if (typeof formula === "boolean") return !formula;
  return "not" in formula ? formula.not : { not: formula };
}

/** Joins `a in [1]` and `a in [2]` under `or`, and their negations under `and`, so that a database sees one list. */
function mergeLists<Test extends Leaf>(
  parts: readonly Compound<Test>[],
  junction: Junction,
): Compound<Test>[] {
  const lists = new Map<string, { test: Test; values: Set<unknown> }>();
  const others = parts.filter((part) => {
    const test = junction === "or" ? part : "not" in part && part.not;
    if (!test || !("values" in test)) return true;
    const key = JSON.stringify({ ...test, rule: undefined, values: undefined });
    const { values } = remember(lists, key, () => ({ test: test as Test, values: new Set() }));
    for (const value of test.values as unknown[]) values.add(value);
    return false;
  });
  const merged = [...lists.values()].map(({ test, values }) => ({ ...test, values: [...values] }));
  return [...merged.map((test) => (junction === "or" ? test : { not: test })), ...others];
}

function join<Test extends Leaf>(junction: Junction, formulas: readonly Formula<Test>[]): Formula<Test> {
  const settling = junction === "or";
  if (formulas.includes(settling)) return settling;
  const given = formulas.filter((formula) => typeof formula !== "boolean");
  if (given.length < 2) return given[0] ?? !settling;
  const flat = given.flatMap((node) => partsOf(node, junction));
  const written = new Set(flat.map(keyOf));
  if (flat.some((part) => written.has(oppositeKey(part)))) return settling;
  const parts = [...new Map(mergeLists(flat, junction).map((part) => [keyOf(part), part])).values()];

  // `a || (!a && b)` is `a || b`, and `a || (a && b)` is `a`. Each `||` in a condition leaves such a pair.
  const dual = settling ? "and" : "or";
  const shorter = parts.map((part): Formula<Test> => {
    if (!(dual in part)) return part;
    const inner = partsOf(part, dual);
    if (inner.some((one) => written.has(keyOf(one)))) return !settling;
    const needed = inner.filter((one) => !written.has(oppositeKey(one)));
    return needed.length < inner.length ? join(dual, needed) : part;
  });
  if (shorter.some((part, at) => part !== parts[at])) return join(junction, shorter);
  const node = parts.length > 1 ? (settling ? { or: parts } : { and: parts }) : (parts[0] as Compound<Test>);
  keyOf(node);
  return node;
}

export const and = <Test extends Leaf>(formulas: readonly Formula<Test>[]): Formula<Test> =>
  join("and", formulas);
export const or = <Test extends Leaf>(formulas: readonly Formula<Test>[]): Formula<Test> =>
  join("or", formulas);

/** How to turn each kind of node into something else. */
export interface Folding<Test, Result> {
  test(test: Test): Result;
  constant(value: boolean): Result;
  and(parts: Result[]): Result;
  or(parts: Result[]): Result;
  not(part: Result): Result;
}

export function fold<Test extends Leaf, Result>(
  formula: Formula<Test>,
  folding: Folding<Test, Result>,
): Result {
  if (typeof formula === "boolean") return folding.constant(formula);
  if ("op" in formula) return folding.test(formula);
  if ("not" in formula) return folding.not(fold(formula.not, folding));
  return "and" in formula
    ? folding.and(formula.and.map((part) => fold(part, folding)))
    : folding.or(formula.or.map((part) => fold(part, folding)));
}

/** Puts a formula in the place of each test. */
export function substitute<From extends Leaf, To extends Leaf>(
  formula: Formula<From>,
  test: (test: From) => Formula<To>,
): Formula<To> {
  return fold<From, Formula<To>>(formula, { test, constant: (value) => value, and, or, not });
}
