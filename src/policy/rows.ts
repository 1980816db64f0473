import type { Condition } from "../conditions/condition.js";
import type { Loader } from "../core/exchange.js";
import type { RulePlace } from "../core/verdict.js";
import type { Indexed } from "../paths/path-index.js";
import {
  clean,
  type RuleContext,
  readCondition,
  readLoader,
  readMethod,
  readPattern,
  scalarOf,
  textOf,
} from "./cells.js";
import { Problem, readAll, readEach, type Value } from "./source/document.js";

/** What both forms of rule have. A rule is its own pattern, to spare each decision a cache miss. */
export interface Rule extends Indexed {
  readonly place: RulePlace;
  readonly path: string;
  readonly loader: Loader | "missing" | undefined;
  readonly conditionText: string | undefined;
  readonly condition: Condition | undefined;
  /** A request that gets past this rule may have done so for who its caller is. */
  readonly isPersonal: boolean;
}

/** Any condition but a plain true or false may ask about the caller, by a header if not by `user`. */
export const asksSomething = (conditionText = "true"): boolean =>
  !["true", "false"].includes(conditionText.trim());

export interface Row extends Rule {
  /** Names and texts, of which the request must carry one for the row to apply. */
  readonly params: readonly (readonly [string, string])[] | undefined;
  readonly needsLogin: boolean;
  /** The result of the condition that passes: `false` for a row of the old "allow" form. */
  readonly passesOn: boolean;
  readonly isDenyAll: boolean;
}

const SHAPE = "A row is [verb, path, params?, loggedIn?, loader?, condition].";

function readParams(value: Value | undefined): Row["params"] {
  if (value?.kind !== "map" || value.entries.length === 0) return undefined;
  return readEach(value.entries, (entry) => {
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
      : `The condition must be a string. ${SHAPE}`,
  );
}

function findLoader(value: Value | undefined, context: RuleContext): Pick<Row, "loader" | "passesOn"> {
  if (!value || scalarOf(value) === null) return { loader: undefined, passesOn: true };
  const name = textOf(value, "loader's name", SHAPE);
  if ((name === "deny" || name === "allow") && !context.loaders.has(name)) {
    return { loader: undefined, passesOn: name === "deny" };
  }
  return { loader: readLoader(value, name, context), passesOn: true };
}

/** Throws a Problem for a row that is not `[verb, path, params?, loggedIn?, loader?, condition]`. */
export function readRow(value: Value, position: number, context: RuleContext): Row {
  const [verb, pathCell, ...middle] = value.kind === "list" ? value.items : [];
  const last = middle.pop();
  if (!verb || !pathCell || !last) {
    throw new Problem(value, `A row is a list of at least a verb, a path and a condition. ${SHAPE}`);
  }
  const takeIf = (fits: (cell: Value) => boolean): Value | undefined =>
    middle[0] && fits(middle[0]) ? middle.shift() : undefined;
  const paramsCell = takeIf((cell) => cell.kind === "map" || scalarOf(cell) === null);
  const loggedIn = takeIf((cell) => typeof scalarOf(cell) === "boolean");
  const loaderName = takeIf((cell) => typeof scalarOf(cell) === "string" || scalarOf(cell) === null);

  const [method, { path, pattern }, params, { conditionText, condition }, { loader, passesOn }] = readAll(
    () => readMethod(verb, SHAPE),
    () => readPattern(pathCell, SHAPE, context),
    () => readParams(paramsCell),
    () => {
      if (middle[0]) throw new Problem(middle[0], `This value is out of place. ${SHAPE}`);
      const text = readConditionText(last, loggedIn !== undefined);
      return { conditionText: text, condition: readCondition(last, text, context) };
    },
    () => findLoader(middle[0] ? undefined : loaderName, context),
  );
  context.allowance.keepPattern(pattern, [method]);
  const { tokens, alternatives, endsWithSlash, splitsSegment, isFolder } = pattern;
  const needsLogin = scalarOf(loggedIn) === true;
  return {
    place: Object.freeze({ file: context.file, line: value.line }),
    tokens,
    alternatives,
    endsWithSlash,
    splitsSegment,
    isFolder,
    loader,
    condition,
    params,
    needsLogin,
    isPersonal: needsLogin || loader !== undefined || asksSomething(conditionText),
    passesOn,
    isDenyAll: path === "*" && conditionText.trim() === "false" && passesOn && !params,
    position,
    methods: [method],
    path,
    conditionText,
  };
}
