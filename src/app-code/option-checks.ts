import { badOption, kindOf } from "../core/errors.js";
import { isObject } from "../support/fields.js";
import { nearest } from "../support/nearest.js";
import { similarNames } from "../support/similar-names.js";
import { warn as emitWarning, type Warn } from "../support/warnings.js";

export interface OptionType {
  /** Completes "must be …". */
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
}

export const BOOLEAN: OptionType = {
  expected: "true or false",
  accepts: (value) => typeof value === "boolean",
};
export const FUNCTION: OptionType = {
  expected: "a function",
  accepts: (value) => typeof value === "function",
};
export const TEXT: OptionType = {
  expected: "a string that is not empty",
  accepts: (value) => typeof value === "string" && value !== "",
};
export const STRING: OptionType = {
  expected: "a string",
  accepts: (value) => typeof value === "string",
};
export const ONE_OR_MORE_TEXTS: OptionType = {
  expected: "a string, or an array of one or more",
  accepts: (value) =>
    Array.isArray(value) ? value.length > 0 && [...value].every(TEXT.accepts) : TEXT.accepts(value),
};
export const OBJECT: OptionType = {
  expected: "an object",
  accepts: (value) => isObject(value) && !Array.isArray(value),
};

/** For an option that its own reader checks, or that takes any value. */
export const ANYTHING: OptionType = { expected: "anything", accepts: () => true };

export function wholeNumber(least: number, most: number): OptionType {
  return {
    expected: `a whole number from ${least} to ${most}`,
    accepts: (value) =>
      typeof value === "number" && Number.isInteger(value) && value >= least && value <= most,
  };
}

export function listOf({ expected, accepts }: OptionType): OptionType {
  return {
    expected: `an array in which each entry is ${expected}`,
    accepts: (value) => Array.isArray(value) && [...value].every(accepts),
  };
}

export function checkValue(subject: string, value: unknown, type: OptionType): void {
  if (!type.accepts(value)) throw badOption(`${subject} must be ${type.expected}, but got ${kindOf(value)}.`);
}

/** Takes the place of `warn` where a misspelt option must be an error. */
export const refuseOption: Warn = (message) => {
  throw badOption(message);
};

/** All that `strict` means: a warning at start-up is an error. */
export const startUpWarn = (options: unknown): Warn =>
  isObject(options) && options.strict === true ? refuseOption : emitWarning;

/**
 * Throws for an option of the wrong type, and for a near miss, which may be one that was meant to refuse someone.
 * It warns of any other unknown option. `null` counts as not given.
 */
export function checkOptions(
  owner: string,
  options: unknown,
  types: Readonly<Record<string, OptionType>>,
  warn: Warn,
  prefix = "",
): void {
  checkValue(`the options of ${owner}`, options, OBJECT);
  for (const name of Object.keys(options as object)) {
    if (Object.hasOwn(types, name)) continue;
    const [meant] = similarNames(name, new Set(Object.keys(types)));
    const unknown = `${owner} has no option "${prefix}${name}".`;
    if (meant) throw badOption(`${unknown} Did you mean "${prefix}${meant}"?`);
    warn(`${unknown} The nearest is "${prefix}${nearest(name, Object.keys(types))}".`);
  }
  for (const [name, type] of Object.entries(types)) {
    const value: unknown = Reflect.get(options as object, name);
    if (value !== undefined && value !== null)
      checkValue(`the option "${prefix}${name}" of ${owner}`, value, type);
  }
}
