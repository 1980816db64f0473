import type { OptionType } from "../../core/option-checks.js";

export const STRING: OptionType = { expected: "a string", accepts: (value) => typeof value === "string" };

export const STRINGS: OptionType = {
  expected: "a string or a list of strings",
  accepts: (value) => [value].flat().every(STRING.accepts),
};

export const LIST: OptionType = { expected: "a list", accepts: Array.isArray };
