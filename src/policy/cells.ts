import type { Expression } from "acorn";
import { compileExpression } from "../conditions/compiler.js";
import { type Condition, compileCondition } from "../conditions/condition.js";
import { parseCondition } from "../conditions/vetting.js";
import { TextFault } from "../core/errors.js";
import type { Loader } from "../core/exchange.js";
import { notAMethod, toMethod } from "../core/methods.js";
import { capturedNames } from "../paths/compare.js";
import { compilePattern, type Pattern, type SharedTokens } from "../paths/pattern.js";
import { scopeParams } from "../roles/wanted-roles.js";
import { didYouMean } from "../support/nearest.js";
import { remember } from "../support/remember.js";
import type { Allowance } from "./allowance.js";
import type { Audience, Mention } from "./audience.js";
import type { Loaders } from "./loaders.js";
import { type Place, Problem, readEach, type Value } from "./source/document.js";

// The values that rows, object rules and definitions have in common. Each reader throws a Problem.

export interface RuleContext {
  readonly file: string;
  readonly format: boolean;
  readonly loaders: Loaders;
  /** Conditions by their text, since many rules share one. */
  readonly conditions: Map<string, Condition>;
  readonly allowance: Allowance;
  readonly mentions: Mention[];
  readonly audiences: Map<string, Audience>;
  readonly tokens: SharedTokens;
  readonly warn: (problem: Problem) => void;
}

// Each of these would make a rule that looks right and never applies.
const STRAY_CHARACTERS = /^[\s‘’‚“”„«»]|[\s”“]$|[\p{Cc}\p{Cf}]|[^\P{Z} ]/u;

export const scalarOf = (value: Value | undefined): unknown =>
  value?.kind === "scalar" ? value.value : undefined;

export function clean(text: string, place: Place, what: string): string {
  if (!STRAY_CHARACTERS.test(text)) return text;
  throw new Problem(
    place,
    `The ${what} ${JSON.stringify(text)} has a stray space, quote or invisible character. Remove it.`,
  );
}

export function textOf(value: Value, what: string, fix = "Put it in quotes."): string {
  const text = scalarOf(value);
  if (typeof text !== "string") throw new Problem(value, `The ${what} must be a string. ${fix}`);
  return clean(text, value, what);
}

/** A list's items, or the one value that stands in its place. */
export const itemsOf = (value: Value): readonly Value[] => (value.kind === "list" ? value.items : [value]);

/** The name of a role or an action. A number counts by its text. */
export function nameOf(value: Value, what: string): string {
  const scalar = scalarOf(value);
  const name = Number.isFinite(scalar)
    ? String(scalar)
    : textOf(value, what, "Write a name, or a list of names.");
  if (name === "") throw new Problem(value, `The ${what} is empty. Write a name.`);
  return name;
}

type TextPlace = Place & { readonly indent?: number };

const placeIn = ({ line, column, indent }: TextPlace, offset: number): Place => ({
  line,
  column: indent === undefined ? column : column + indent + offset,
});

/** Points a fault in a path or a condition at its own column. */
export function compiling<T>(place: TextPlace, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof TextFault)) throw error;
    throw new Problem(placeIn(place, error.offset), error.message);
  }
}

export function readMethod(value: Value, fix?: string): string {
  const verb = textOf(value, "verb", fix);
  const method = toMethod(verb);
  if (!method) throw new Problem(value, notAMethod(verb));
  return method;
}

export function readPattern(
  value: Value,
  fix: string,
  { format, tokens, allowance }: RuleContext,
): { path: string; pattern: Pattern } {
  const path = textOf(value, "path", fix);
  return { path, pattern: compiling(value, () => compilePattern(path, format, tokens, allowance)) };
}

/** The operands of a condition's outer operators, each of which can be compiled alone. */
function operandsOf(expression: Expression): Expression[] {
  const [open, operands]: [Expression[], Expression[]] = [[expression], []];
  for (const node of open) {
    if (
      node.type === "LogicalExpression" ||
      (node.type === "BinaryExpression" && node.operator !== "instanceof")
    )
      open.push(node.left as Expression, node.right);
    else if (node.type === "UnaryExpression" && node.operator === "!") open.push(node.argument);
    else operands.push(node);
  }
  return operands;
}

export function readCondition(
  value: Value,
  text: string,
  { conditions, allowance, mentions }: RuleContext,
  hasContext = false,
): Condition {
  try {
    return remember(conditions, `${hasContext} ${text}`, () => {
      const onRole = (role: string, offset: number): void =>
        void mentions.push({ role, place: placeIn(value, offset) });
      const condition = compiling(value, () => compileCondition(text, { allowance, onRole, hasContext }));
      allowance.keepCondition(text);
      return condition;
    });
  } catch (first) {
    if (!(first instanceof Problem)) throw first;
    // The compiler stops at its first fault.
    const operands = operandsOf(compiling(value, () => parseCondition(text)));
    readEach(operands, (operand) =>
      compiling(value, () => compileExpression(operand, text, { allowance, hasContext })),
    );
    throw first;
  }
}

export function readLoader(value: Value, name: string, context: RuleContext): Loader | "missing" {
  const loader = context.loaders.get(name);
  if (loader) return loader;
  const hint = /^(?:true|false)$/i.test(name)
    ? " For loggedIn, leave out the quotes."
    : didYouMean(name, context.loaders.keys());
  context.warn(
    new Problem(
      value,
      `There is no loader "${name}", so this rule answers 500. Add it to the "loader" option.${hint}`,
    ),
  );
  return "missing";
}

/** A scope whose parameter the path does not have could never be filled in. */
export function checkScopeParams(place: Place, role: string, pattern: Pattern | undefined): void {
  const known = pattern ? capturedNames(pattern) : [];
  const missing = scopeParams(role).find((name) => !known.includes(name));
  if (missing === undefined) return;
  throw new Problem(
    place,
    `The role "${role}" needs :${missing} in the path. Write the whole path, with its parameter.${didYouMean(missing, known)}`,
  );
}
