import type { OptionType } from "../../core/option-checks.js";
import { STRING } from "../../core/option-checks.js";

export const STRINGS: OptionType = {
  expected: "a string or a list of strings",
  accepts: (value) => [value].flat().every(STRING.accepts),
};

export const LIST: OptionType = { expected: "a list", accepts: Array.isArray };
