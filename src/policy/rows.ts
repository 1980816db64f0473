import { METHODS } from "node:http";
import { type Condition, compileCondition } from "../conditions/condition.js";
import { TextFault } from "../core/errors.js";
import type { Loader } from "../core/exchange.js";
import { didYouMean } from "../core/nearest.js";
import { remember } from "../core/remember.js";
import type { RulePlace } from "../core/verdict.js";
import type { Loaders } from "./loaders.js";
import type { Indexed } from "./paths/path-index.js";
import { compilePattern, type SharedTokens } from "./paths/pattern.js";
import { type Place, Problem, type Value } from "./source/document.js";

/** It is its own pattern, and holds no reference to one, to spare each decision a cache miss. */
export interface Row extends Indexed {
  readonly place: RulePlace;
  /** Names and texts, of which the request must carry one for the row to apply. */
  readonly params: readonly (readonly [string, string])[] | undefined;
  readonly needsLogin: boolean;
  readonly loader: Loader | "missing" | undefined;
  readonly condition: Condition;
  /** The result of the condition that passes: `false` for a row of the old "allow" form. */
  readonly passesOn: boolean;
  readonly isDenyAll: boolean;
}

export interface RowContext {
  readonly file: string;
  readonly format: boolean;
  readonly loaders: Loaders;
  /** Conditions by their text, since many rows share one. */
  readonly conditions: Map<string, Condition>;
  readonly tokens: SharedTokens;
  readonly warn: (problem: Problem) => void;
}

const USUAL_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const SHAPE = "[verb, path, params?, loggedIn?, loader?, condition]";
// Each of these would make a rule that looks right and never applies.
const STRAY_CHARACTERS = /^[\s‘’‚“”„«»]|[\s”“]$|[\p{Cc}\p{Cf}]|[^\P{Z} ]/u;

const scalarOf = (value: Value | undefined): unknown => (value?.kind === "scalar" ? value.value : undefined);

function clean(text: string, place: Place, what: string): string {
  if (!STRAY_CHARACTERS.test(text)) return text;
  throw new Problem(
    place,
    `The ${what} ${JSON.stringify(text)} has a stray space, quote or invisible character. Remove it.`,
  );
}

function textOf(value: Value, what: string): string {
  const text = scalarOf(value);
  if (typeof text !== "string") throw new Problem(value, `The ${what} must be a string. A row is ${SHAPE}.`);
  return clean(text, value, what);
}

/** Points a fault in a path or a condition at its own column. */
function compiling<T>(value: Value, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof TextFault)) throw error;
    const shift = value.kind === "scalar" && value.indent !== undefined ? value.indent + error.offset : 0;
    throw new Problem({ line: value.line, column: value.column + shift }, error.message);
  }
}

function readMethod(value: Value): string {
  const verb = textOf(value, "verb");
  const method = verb.toUpperCase();
  if (method === "*" || METHODS.includes(method)) return method;
  const hint = didYouMean(method === "DEL" ? "DELETE" : verb, USUAL_METHODS);
  throw new Problem(value, `"${verb}" is not an HTTP verb. Write one verb, or "*" for all.${hint}`);
}

function readParams(value: Value | undefined): Row["params"] {
  if (value?.kind !== "map" || value.entries.length === 0) return undefined;
  return value.entries.map((entry) => {
    const wanted = scalarOf(entry.value);
    if (wanted === undefined || wanted === null) {
      throw new Problem(
        entry.value,
        `The param "${entry.key}" needs one string, number or boolean. Write a row for each value.`,
      );
    }
    return [clean(entry.key, entry, "param"), clean(String(wanted), entry.value, "value")];
  });
}

function readConditionText(value: Value, followsLoggedIn: boolean): string {
  const condition = scalarOf(value);
  if (typeof condition === "string") return condition;
  if (condition === false || (condition === true && followsLoggedIn)) return String(condition);
  throw new Problem(
    value,
    condition === true
      ? `This true could be loggedIn or the condition. End the row with "true" in quotes for everyone, or with true, "true" for users.`
      : `The condition must be a string. A row is ${SHAPE}.`,
  );
}

function findLoader(value: Value | undefined, context: RowContext): Pick<Row, "loader" | "passesOn"> {
  if (!value || scalarOf(value) === null) return { loader: undefined, passesOn: true };
  const name = textOf(value, "loader's name");
  const loader = context.loaders.get(name);
  if (loader || name === "deny" || name === "allow")
    return { loader, passesOn: Boolean(loader) || name === "deny" };
  const hint = /^(?:true|false)$/i.test(name)
    ? " For loggedIn, leave out the quotes."
    : didYouMean(name, context.loaders.keys());
  context.warn(
    new Problem(
      value,
      `There is no loader "${name}", so this row answers 500. Add it to the "loader" option.${hint}`,
    ),
  );
  return { loader: "missing", passesOn: true };
}

/** Throws a Problem for a row that is not `[verb, path, params?, loggedIn?, loader?, condition]`. */
export function readRow(value: Value, position: number, context: RowContext): Row {
  const [verb, path, ...middle] = value.kind === "list" ? value.items : [];
  const last = middle.pop();
  if (!verb || !path || !last)
    throw new Problem(value, `A row is a list of at least a verb, a path and a condition: ${SHAPE}.`);
  const method = readMethod(verb);
  const pathText = textOf(path, "path");
  const { tokens, alternatives, endsWithSlash, splitsSegment, isFolder } = compiling(path, () =>
    compilePattern(pathText, context.format, context.tokens),
  );

  const takeIf = (fits: (cell: Value) => boolean): Value | undefined =>
    middle[0] && fits(middle[0]) ? middle.shift() : undefined;
  const params = readParams(takeIf((cell) => cell.kind === "map" || scalarOf(cell) === null));
  const loggedIn = takeIf((cell) => typeof scalarOf(cell) === "boolean");
  const loaderName = takeIf((cell) => typeof scalarOf(cell) === "string" || scalarOf(cell) === null);
  if (middle[0]) throw new Problem(middle[0], `This value is out of place. A row is ${SHAPE}.`);

  const text = readConditionText(last, loggedIn !== undefined);
  const condition = remember(context.conditions, text, () => compiling(last, () => compileCondition(text)));
  const { loader, passesOn } = findLoader(loaderName, context);
  return {
    place: Object.freeze({ file: context.file, line: value.line }),
    position,
    method,
    tokens,
    alternatives,
    endsWithSlash,
    splitsSegment,
    isFolder,
    params,
    needsLogin: scalarOf(loggedIn) === true,
    loader,
    condition,
    passesOn,
    isDenyAll: pathText === "*" && text.trim() === "false" && passesOn && !params,
  };
}
