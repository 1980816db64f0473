import { CansecError, kindOf, messageOf } from "../../core/errors.js";
import { isObject } from "../../core/fields.js";
import { idText } from "../../core/ids.js";
import { warn } from "../../core/warnings.js";
import type { Id } from "./backend.js";
import type { Allowance } from "./store.js";

/** Gets `null` and the result, or an error. */
export type Done<T = void> = (error: Error | null, result: T) => unknown;

/** Callers look for the original's words. */
export function brokenContract(subject: string, expected: string, found: unknown): CansecError {
  const message = `Broke parameter contract: ${subject} must be ${expected}, but got ${kindOf(found)}.`;
  return new CansecError("CANSEC_BAD_OPTION", message);
}

export function idOf(subject: string, value: unknown): Id {
  if (typeof value === "string" || Number.isFinite(value)) return value as Id;
  throw brokenContract(subject, "a string or a number", value);
}

export function nameOf(subject: string, value: unknown): string {
  return String(idOf(subject, value));
}

export function namesOf(subject: string, value: unknown): string[] {
  if (typeof value === "string") return [value];
  if (!Array.isArray(value)) throw brokenContract(subject, "a string or an array", value);
  return Array.from(value, (item) => idText(item) ?? nameOf(`each of ${subject}`, item));
}

export function allowanceOf(roles: unknown, resources: unknown, permissions: unknown): Allowance {
  return {
    roles: namesOf("the roles", roles),
    resources: namesOf("the resources", resources),
    permissions: namesOf("the permissions", permissions),
  };
}

export function allowancesOf(entries: unknown): Allowance[] {
  if (!Array.isArray(entries)) throw brokenContract("a lone argument of allow()", "an array", entries);
  return entries.flatMap((entry: unknown) => {
    if (!isObject(entry) || !Array.isArray(entry.allows))
      throw brokenContract("each entry of allow()", "{ roles, allows: [{ resources, permissions }] }", entry);
    return entry.allows.map((allow) => allowanceOf(entry.roles, allow?.resources, allow?.permissions));
  });
}

/** For a method whose list may be left out, so that the callback takes its place. */
export function optionalNames<T>(
  subject: string,
  names: unknown,
  done: Done<T> | undefined,
): [names: string[] | undefined, done: Done<T> | undefined] {
  if (typeof names === "function") return [undefined, names as Done<T>];
  return [names === undefined ? undefined : namesOf(subject, names), done];
}

/** Gives the promise, and tells the callback too. What the callback throws is no rejection. */
export function answer<T>(done: Done<T> | undefined, run: () => Promise<T>): Promise<T> {
  if (done !== undefined && typeof done !== "function")
    throw brokenContract("the callback", "a function", done);
  const promise = run();
  if (done) {
    promise.then(
      (result) => process.nextTick(done, null, result),
      (error) => process.nextTick(done, error),
    );
  }
  return promise;
}

/** The manual does not wait for changes. One that fails must be heard of, and must not end the process. */
export function change(done: Done | undefined, run: () => Promise<void>): Promise<void> {
  const promise = answer(done, run);
  if (!done) promise.catch((error) => warn(`A change to the acl failed: ${messageOf(error)}`));
  return promise;
}
