import _ from "lodash";
import { isObject } from "../core/fields.js";
import { payForCollection, payForTree, toText } from "./costs.js";
import { callMethod } from "./methods.js";
import type { Builtin, Scope } from "./scope.js";
import { allowedKey, readComputed, screen } from "./values.js";

type Native = (...args: unknown[]) => unknown;

/** Takes lodash's `a.b[0]`, which would otherwise walk to a prototype as readily as to a field. */
function pathKeys(scope: Scope, object: unknown, path: unknown): string[] {
  if (Array.isArray(path)) return path.map((key) => allowedKey(toText(scope, key)));
  const text = toText(scope, path);
  scope.spend(text.length);
  return (isObject(object) && text in object ? [text] : splitPath(text)).map(allowedKey);
}

/** Not `_.toPath`, which keeps the last 500 paths, however long, in a cache of its own. */
export function splitPath(path: string): string[] {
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
  return holder !== null && holder !== undefined && Object.hasOwn(holder as object, keys.at(-1) ?? "");
};

const isMatch: Builtin = (scope, [object, pattern]) => {
  payForTree(scope, pattern, true);
  if (isObject(pattern) && isObject(object)) {
    for (const key of Object.keys(pattern)) payForTree(scope, object[key]);
  }
  return _.isMatch(object as object, pattern as object);
};

/** lodash's shorthands for a callback: a path, a `[path, value]` pair or a pattern. */
function toCallback(scope: Scope, shorthand: unknown): Native {
  if (typeof shorthand === "function") return shorthand as Native;
  if (shorthand === null || shorthand === undefined) return screen;
  if (Array.isArray(shorthand)) {
    const [path, wanted] = shorthand;
    return (entry) => isMatch(scope, [{ value: get(scope, [screen(entry), path]) }, { value: wanted }]);
  }
  const test = isObject(shorthand) ? isMatch : get;
  return (entry) => test(scope, [screen(entry), shorthand]);
}

/** Whole keys only: lodash's own would follow paths, and `omit` would delete along them. */
function picking(keep: boolean): Builtin {
  return (scope, [object, ...names]) => {
    const keys = new Set(names.flat().map((name) => allowedKey(toText(scope, name))));
    if ([...keys].some((key) => /[.[]/.test(key)))
      throw new TypeError("_.pick and _.omit take keys, not paths");
    payForCollection(scope, object);
    const kept = keep
      ? [...keys].filter((key) => key in Object(object))
      : _.keys(object).filter((key) => !keys.has(key));
    return Object.fromEntries(kept.map((key) => [key, readComputed(object, key)]));
  };
}

function group(names: string, guard: (native: Native) => Builtin): [string, Builtin][] {
  return names.split(/\s+/).map((name) => [name, guard(Reflect.get(_, name))]);
}

function overCollections(native: Native): Builtin {
  return (scope, args) => {
    for (const arg of args) payForCollection(scope, arg);
    return native(...args);
  };
}

const includes: Builtin = (scope, args) => {
  const [collection, value, from] = args;
  if (typeof collection === "string") return callMethod(scope, collection, "includes", args.slice(1));
  if (Array.isArray(collection) && from === undefined) return collection.includes(value);
  payForCollection(scope, collection);
  return _.includes(collection as unknown[], value, from as number);
};

const textOrEmpty = (scope: Scope, value: unknown): string => toText(scope, value ?? "");

/** A lodash function that is a metered method, made to bear a missing value. */
function asMethod(name: string, toReceiver: (scope: Scope, value: unknown) => unknown): Builtin {
  return (scope, [value, ...args]) => callMethod(scope, toReceiver(scope, value), name, args);
}

/** What `_` offers: pure functions whose work can be paid for beforehand. */
export const LODASH_FUNCTIONS: ReadonlyMap<string, Builtin> = new Map([
  ...group(
    `clamp defaultTo eq gt gte identity inRange isArray isBoolean isDate isFinite isFunction isInteger isNaN isNil
     isNull isNumber isObject isObjectLike isPlainObject isSafeInteger isString isUndefined lt lte now toInteger
     toLower toNumber toString toUpper trim startsWith endsWith capitalize castArray`,
    (native) => (_scope, args) => native(...args),
  ),
  ...group(
    `compact concat difference drop first flatten flattenDeep head indexOf initial intersection isEmpty keys last
     max mean min nth size slice sum tail take takeRight toArray toPairs union uniq values without xor`,
    overCollections,
  ),
  ...group(
    `countBy every filter find findIndex findKey findLast flatMap groupBy keyBy map mapValues maxBy minBy
     partition reject some sortBy sumBy uniqBy`,
    (native) =>
      (scope, [collection, shorthand, ...rest]) => {
        payForCollection(scope, collection);
        return native(
          collection,
          toCallback(scope, shorthand),
          ...rest.filter((arg) => typeof arg === "number"),
        );
      },
  ),
  ...group("differenceBy intersectionBy unionBy xorBy", (native) => (scope, [first, second, shorthand]) => {
    for (const list of [first, second]) payForCollection(scope, list);
    return native(first, second, toCallback(scope, shorthand));
  }),
  ...group("reduce", overCollections),
  ...group("isEqual", (native) => (scope, args) => {
    payForTree(scope, args);
    return native(args[0], args[1]);
  }),
  ...Object.entries({
    get,
    has,
    join: asMethod("join", (_scope, list) => (Array.isArray(list) ? list : [])),
    split: asMethod("split", textOrEmpty),
    replace: asMethod("replace", textOrEmpty),
    includes,
    contains: includes,
    isMatch,
    pick: picking(true),
    omit: picking(false),
  }),
]);
