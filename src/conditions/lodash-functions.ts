import { isObject } from "../support/fields.js";
import { lodash } from "../support/packages.cjs";
import { orderAmbiguity } from "./ambiguity.js";
import { checkOverlap, checkPair, checkSearch, noteLiteral, refuseAmbiguous } from "./comparisons.js";
import { payForCharacters, payForCollection, toPlain, toText } from "./costs.js";
import { isEqual, isMatch } from "./deep-comparison.js";
import { callMethod, listIncludes } from "./methods.js";
import { hasOwnKey } from "./plain-form.js";
import type { Builtin, Scope } from "./scope.js";
import { allowedKey, readComputed, screen } from "./values.js";

type Native = (...args: unknown[]) => unknown;

const STEPS_A_PATH = 4;

/** Takes lodash's `a.b[0]`, which would otherwise walk to a prototype as readily as to a field. */
function pathKeys(scope: Scope, object: unknown, path: unknown): string[] {
  if (Array.isArray(path)) return path.map((key) => allowedKey(toText(scope, key)));
  const text = toText(scope, path);
  scope.spend(STEPS_A_PATH + text.length);
  return (isObject(object) && text in object ? [text] : splitPath(text)).map(allowedKey);
}

/** Not `_.toPath`, which keeps the last 500 paths, however long, in a cache of its own. */
export function splitPath(path: string): string[] {
  if (!path.includes("[")) return path.split(".");
  return path
    .replace(/\[(["']?)([^[\]]*)\1\]/g, (_all, _quote, key, at) => (at ? `.${key}` : key))
    .split(".");
}

function walk(object: unknown, keys: readonly string[]): unknown {
  return keys.reduce(
    (at, key) => (at === null || at === undefined ? undefined : readComputed(at, key)),
    object,
  );
}

const get: Builtin = (scope, [object, path, fallback]) => {
  const value = walk(object, pathKeys(scope, object, path));
  return value === undefined ? fallback : value;
};

const has: Builtin = (scope, [object, path]) => {
  const keys = pathKeys(scope, object, path);
  const holder = walk(object, keys.slice(0, -1));
  return holder !== null && holder !== undefined && hasOwnKey(holder, keys.at(-1) ?? "");
};

/** lodash's shorthands for a callback: a path, a `[path, value]` pair or a pattern. */
function toCallback(scope: Scope, shorthand: unknown): Native {
  if (typeof shorthand === "function") return shorthand as Native;
  if (shorthand === null || shorthand === undefined) return screen;
  if (Array.isArray(shorthand)) {
    const [path, wanted] = shorthand;
    const pattern = { value: wanted };
    const written = scope.writtenKeys?.get(shorthand);
    if (written) noteLiteral(scope, pattern, written.includes("1") ? ["value"] : []);
    return (entry) => isMatch(scope, [{ value: get(scope, [screen(entry), path]) }, pattern]);
  }
  const test = isObject(shorthand) ? isMatch : get;
  return (entry) => test(scope, [screen(entry), shorthand]);
}

/** Whole keys only: lodash's own would follow paths, and `omit` would delete along them. */
function picking(keep: boolean): Builtin {
  return (scope, [given, ...names]) => {
    const object = toPlain(scope, given);
    const keys = new Set(names.flat().map((name) => allowedKey(toText(scope, name))));
    if ([...keys].some((key) => /[.[]/.test(key)))
      throw new TypeError("_.pick and _.omit take keys, not paths");
    payForCharacters(scope, object);
    payForCollection(scope, object);
    const kept = keep
      ? [...keys].filter((key) => key in Object(object))
      : lodash()
          .keys(object)
          .filter((key) => !keys.has(key));
    return Object.fromEntries(kept.map((key) => [key, readComputed(object, key)]));
  };
}

function nativeOf(name: string): Native {
  let native: Native | undefined;
  return (...args) => {
    native ??= Reflect.get(lodash(), name) as Native;
    return native(...args);
  };
}

function group(names: string, guard: (native: Native, subject: string) => Builtin): [string, Builtin][] {
  return names.split(/\s+/).map((name) => [name, guard(nativeOf(name), `_.${name}()`)]);
}

/** `listsFields` is for a function that takes an object for the collection of its fields. */
function overCollections(native: Native, listsFields = false): Builtin {
  return (scope, args) => {
    const plain = args.map((arg, at) => (at === 0 && listsFields ? toPlain(scope, arg) : arg));
    for (const arg of plain) payForCollection(scope, arg);
    return native(...plain);
  };
}

/** For a function that visits every entry. */
function overEntries(native: Native, listsFields = false): Builtin {
  const run = overCollections(native, listsFields);
  return (scope, args) => {
    payForCharacters(scope, args[0]);
    return run(scope, args);
  };
}

/** For a function that compares its arguments. */
function checking(check: (scope: Scope, subject: string, args: unknown[]) => void) {
  return (native: Native, subject: string): Builtin => {
    const run = overCollections(native);
    return (scope, args) => {
      const result = run(scope, args);
      check(scope, subject, args);
      return result;
    };
  };
}

/** `_.intersectionBy` and its kin, which compare what the callback gives for each entry. */
function overlappingBy(native: Native, subject: string): Builtin {
  return (scope, [first, second, shorthand]) => {
    for (const list of [first, second]) payForCollection(scope, list);
    const [callback, keys] = [toCallback(scope, shorthand), new Map<unknown, unknown>()];
    const result = native(first, second, (entry: unknown) => keys.set(entry, callback(entry)).get(entry));
    const keysOf = (list: unknown): unknown =>
      Array.isArray(list) && list.filter((entry) => keys.has(entry)).map((entry) => keys.get(entry));
    checkOverlap(scope, subject, keysOf(first), keysOf(second));
    return result;
  };
}

const includes: Builtin = (scope, args) => {
  const [given, value, from] = args;
  const collection = toPlain(scope, given);
  if (typeof collection === "string") return callMethod(scope, collection, "includes", args.slice(1));
  if (!Array.isArray(collection) || from !== undefined) payForCollection(scope, collection);
  checkSearch(scope, "_.includes()", collection, args, 1);
  if (Array.isArray(collection) && from === undefined) return listIncludes(collection, value);
  return lodash().includes(collection as unknown[], value, from as number);
};

const textOrEmpty = (scope: Scope, value: unknown): string => toText(scope, value ?? "");

/** A lodash function that is a metered method, made to bear a missing value. */
function asMethod(name: string, toReceiver: (scope: Scope, value: unknown) => unknown): Builtin {
  return (scope, [value, ...args]) => callMethod(scope, toReceiver(scope, value), name, args);
}

/** What `_` offers: pure functions whose work can be paid for beforehand. */
export const LODASH_FUNCTIONS: ReadonlyMap<string, Builtin> = new Map([
  ...group(
    `clamp defaultTo identity inRange isArray isBoolean isDate isFinite isFunction isInteger isNaN isNil
     isNull isNumber isObject isObjectLike isSafeInteger isString isUndefined now toInteger
     toLower toNumber toString toUpper trim startsWith endsWith capitalize castArray`,
    (native) => (_scope, args) => native(...args),
  ),
  ...group("concat first head last nth union", (native) => overCollections(native)),
  ...group("isEmpty isPlainObject size", (native) => overCollections(native, true)),
  ...group(
    "compact drop flatten flattenDeep initial max mean min slice sum tail take takeRight uniq",
    (native) => overEntries(native),
  ),
  ...group("keys reduce toArray toPairs values", (native) => overEntries(native, true)),
  ...group("eq", checking(checkPair)),
  ...group(
    "gt gte lt lte",
    checking((_scope, subject, [a, b]) => refuseAmbiguous(subject, orderAmbiguity(a, b))),
  ),
  ...group(
    "indexOf",
    checking((scope, subject, args) => checkSearch(scope, subject, args[0], args, 1)),
  ),
  ...group(
    "without",
    checking((scope, subject, args) => {
      for (let at = 1; at < args.length; at++) checkSearch(scope, subject, args[0], args, at);
    }),
  ),
  ...group(
    "difference intersection xor",
    checking((scope, subject, [first, ...others]) => {
      for (const other of others) checkOverlap(scope, subject, other, first);
    }),
  ),
  ...group("differenceBy intersectionBy unionBy xorBy", overlappingBy),
  ...group(
    `countBy every filter find findIndex findKey findLast flatMap groupBy keyBy map mapValues maxBy minBy
     partition reject some sortBy sumBy uniqBy`,
    (native) =>
      (scope, [given, shorthand, ...rest]) => {
        const collection = toPlain(scope, given);
        payForCharacters(scope, collection);
        payForCollection(scope, collection);
        return native(
          collection,
          toCallback(scope, shorthand),
          ...rest.filter((arg) => typeof arg === "number"),
        );
      },
  ),
  ...Object.entries({
    get,
    has,
    join: asMethod("join", (_scope, list) => (Array.isArray(list) ? list : [])),
    split: asMethod("split", textOrEmpty),
    replace: asMethod("replace", textOrEmpty),
    includes,
    contains: includes,
    isEqual,
    isMatch,
    pick: picking(true),
    omit: picking(false),
  }),
]);
