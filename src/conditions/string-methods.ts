import { types } from "node:util";
import { payForText, toText } from "./costs.js";
import { createMeter, type Meter } from "./regexp-meter.js";
import type { Scope } from "./scope.js";

/** A built-in method that needs more care than paying for its receiver and arguments. */
export type Method<Receiver> = (scope: Scope, receiver: Receiver, args: unknown[]) => unknown;

const METER = Symbol("meter");
const STEPS_A_PATTERN_CHARACTER = 500;
const COMPARISONS_A_STEP = 64;

/** A regular expression from the condition's text, whose meter is built once. */
export function meteredRegExp(regexp: RegExp): RegExp {
  return Object.defineProperty(regexp, METER, { value: createMeter(regexp) });
}

/** Pays for the search, and gives a regular expression that is safe to run on this text. */
function prepare(scope: Scope, pattern: unknown, text: string, every = false): RegExp {
  const regexp = types.isRegExp(pattern) ? pattern : new RegExp(toText(scope, pattern ?? ""));
  let meter: Meter | undefined = Reflect.get(regexp, METER);
  if (!meter) {
    scope.spend(regexp.source.length * STEPS_A_PATTERN_CHARACTER);
    meter = createMeter(regexp);
  }
  meter(scope, text, every || regexp.global);
  // These two flags make it remember where it stopped, from one request to the next.
  return regexp.global || regexp.sticky ? new RegExp(regexp) : regexp;
}

function preparePlain(scope: Scope, pattern: unknown, text: string): string {
  const needle = toText(scope, pattern);
  scope.spend(((text.length - needle.length) * needle.length) / COMPARISONS_A_STEP);
  return needle;
}

function prepareEither(scope: Scope, pattern: unknown, text: string, every = false): RegExp | string {
  return types.isRegExp(pattern) ? prepare(scope, pattern, text, every) : preparePlain(scope, pattern, text);
}

function searching(name: "includes" | "indexOf" | "lastIndexOf"): Method<string> {
  return (scope, text, [needle, from]) => {
    if (types.isRegExp(needle)) throw new TypeError(`${name}() takes no regular expression`);
    return text[name](preparePlain(scope, needle, text), from as number);
  };
}

function replacing(name: "replace" | "replaceAll"): Method<string> {
  return (scope, text, [pattern, replacement]) => {
    const prepared = prepareEither(scope, pattern, text);
    if (typeof replacement === "function") return text[name](prepared, replacement as () => string);
    const template = toText(scope, replacement);
    const many = name === "replaceAll" || (typeof prepared !== "string" && prepared.global);
    // Each `$` may stand for the whole text.
    const longest = template.length + (template.split("$").length - 1) * text.length;
    payForText(scope, longest * (many ? text.length + 1 : 1));
    return text[name](prepared, template);
  };
}

function padding(name: "padStart" | "padEnd"): Method<string> {
  return (scope, text, [length, filler]) => {
    const total = Number(length) || 0;
    payForText(scope, total);
    return text[name](total, filler as string);
  };
}

export const CAREFUL_STRING_METHODS: Record<string, Method<string>> = {
  includes: searching("includes"),
  indexOf: searching("indexOf"),
  lastIndexOf: searching("lastIndexOf"),
  replace: replacing("replace"),
  replaceAll: replacing("replaceAll"),
  padStart: padding("padStart"),
  padEnd: padding("padEnd"),
  match: (scope, text, [pattern]) => text.match(prepare(scope, pattern, text)),
  search: (scope, text, [pattern]) => text.search(prepare(scope, pattern, text)),
  matchAll(scope, text, [pattern]) {
    const regexp = prepare(scope, pattern, text, true);
    return [...text.matchAll(types.isRegExp(pattern) ? regexp : new RegExp(regexp, "g"))];
  },
  split: (scope, text, [separator, limit]) =>
    separator === undefined
      ? [text]
      : text.split(prepareEither(scope, separator, text, true), limit as number),
  repeat(scope, text, [count]) {
    const times = Number(count) || 0;
    payForText(scope, text.length * times);
    return text.repeat(times);
  },
};

function running(name: "test" | "exec"): Method<RegExp> {
  return (scope, regexp, [subject]) => {
    const text = toText(scope, subject);
    return prepare(scope, regexp, text)[name](text);
  };
}

export const CAREFUL_REGEXP_METHODS: Record<string, Method<RegExp>> = {
  test: running("test"),
  exec: running("exec"),
};
