import {
  checkOptions,
  checkValue,
  FUNCTION,
  type OptionType,
  TEXT,
  wholeNumber,
} from "../app-code/option-checks.js";
import { badOption } from "../core/errors.js";
import type { AppCall } from "../core/exchange.js";
import type { UnauthenticatedAnswer } from "../core/verdict.js";
import { isPlainObject } from "../support/fields.js";
import { http } from "../support/packages.cjs";
import { percentEncode } from "../support/text.js";
import { warn } from "../support/warnings.js";
import { guardOf } from "./guard.js";

const NAMES: OptionType = {
  expected: "a name, or an array of one or more names",
  accepts: (value) => {
    const names = Array.isArray(value) ? [...value] : [value];
    return names.length > 0 && names.every((name) => TEXT.accepts(name) || Number.isFinite(name));
  },
};

const SCALAR: OptionType = {
  expected: "a string, a number, true or false",
  accepts: (value) => ["string", "number", "boolean"].includes(typeof value),
};

const REFUSING_STATUS: OptionType = { ...wholeNumber(200, 599), expected: "an HTTP status from 200 to 599" };

export function readNames(subject: string, names: unknown): string[] {
  checkValue(subject, names, NAMES);
  return [names].flat().map(String);
}

export function readFunction(guard: string, given: unknown): AppCall {
  checkValue(`the last argument of ${guard}()`, given, FUNCTION);
  // Middleware returns nothing, or a promise of that, and would never admit.
  if (guardOf(given))
    throw badOption(`${guard}() takes a function of yours, not a guard. Combine guards with allOf().`);
  return given as AppCall;
}

export function readPermission([action, resource]: readonly unknown[]): [action: string, resource: string] {
  checkValue("the action given to restrictToPermission()", action, TEXT);
  checkValue("the resource given to restrictToPermission()", resource, TEXT);
  return [String(action), String(resource)];
}

/** What follows the resource in `restrictToPermission`: a getter, `{ context }`, or both. */
export function readGetters(
  given: readonly unknown[],
): [getItem?: AppCall | undefined, getContext?: AppCall] {
  const name = "restrictToPermission";
  const options = given.at(-1);
  if (!isPlainObject(options)) {
    if (given.length > 1) throw badOption(`The last argument of ${name}() is a getter, or { context }.`);
    return given.length === 0 ? [] : [readFunction(name, options)];
  }
  checkValue(`the "context" given to ${name}()`, options.context, FUNCTION);
  return [given.length > 1 ? readFunction(name, given[0]) : undefined, options.context as AppCall];
}

export function readParamTest(name: unknown, value: unknown): [name: string, text: string] {
  checkValue("the name given to ifParam()", name, TEXT);
  checkValue("the value given to ifParam()", value, SCALAR);
  return [String(name), String(value)];
}

export function readUnauthenticatedAnswer(answer: UnauthenticatedAnswer): UnauthenticatedAnswer {
  checkOptions("setUnauthenticatedCode()", answer, { code: REFUSING_STATUS, location: TEXT }, warn);
  const location = answer.location ? percentEncode(answer.location, /[\u0080-\uffff]+/g) : undefined;
  try {
    if (location) http().validateHeaderValue("Location", location);
  } catch (cause) {
    throw badOption(`the option "location" of setUnauthenticatedCode() must be a URL on one line.`, {
      cause,
    });
  }
  return { code: answer.code ?? undefined, location };
}
