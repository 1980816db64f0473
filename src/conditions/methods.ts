import { types } from "node:util";
import type { Fields } from "../support/fields.js";
import { checkSearch, refuseAmbiguous } from "./comparisons.js";
import { payForCollection, payForText, payForValue, toText } from "./costs.js";
import { isMongooseArray, modelOf, READING_METHODS } from "./orm-models.js";
import { refuseOtherCase } from "./other-case.js";
import { hasOwnKey } from "./plain-form.js";
import { recordMethod } from "./record-semantics.js";
import { REQUEST_METHODS, unview } from "./request-view.js";
import type { Scope } from "./scope.js";
import { CAREFUL_REGEXP_METHODS, CAREFUL_STRING_METHODS, type Method } from "./string-methods.js";
import { METHOD, screen } from "./values.js";

type Methods = ReadonlyMap<string, Method<never>>;
type Native = (...args: unknown[]) => unknown;

const STEPS_A_CALL = 4;
const STEPS_A_LOCALE_CALL = 2000;

/** Methods that do nothing but change their receiver or move it, so they are refused at load. */
export const CHANGING_METHODS =
  /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|call|apply|bind|set(?:UTC)?(?:Time|FullYear|Year|Month|Date|Hours|Minutes|Seconds|Milliseconds))$/;

function methodsOf<Receiver>(
  prototype: object,
  names: string,
  careful: Record<string, Method<Receiver>> = {},
): Methods {
  const plain = names.split(/\s+/).map((name): [string, Method<Receiver>] => {
    const native: Native = Reflect.get(prototype, name);
    const steps = /locale/i.test(name) ? STEPS_A_LOCALE_CALL : 0;
    return [
      name,
      (scope, receiver, args) => {
        scope.spend(steps);
        return native.apply(receiver, args);
      },
    ];
  });
  return new Map([...plain, ...Object.entries(careful)]);
}

/** An iterator would be a value that changes as it is read, so these give lists. */
function listing(
  name: "keys" | "values" | "entries",
): Method<unknown[] | Set<unknown> | Map<unknown, unknown>> {
  return (scope, collection) => {
    payForCollection(scope, collection);
    return [...collection[name]()];
  };
}

const LISTINGS = { keys: listing("keys"), values: listing("values"), entries: listing("entries") };

type Search = "includes" | "indexOf" | "lastIndexOf";

/** A Mongoose array has a looser search of its own. Where that finds more than a plain list's would, it throws. */
function search(list: unknown[], name: Search, args: unknown[]): unknown {
  const plain = Reflect.apply(Array.prototype[name], list, args);
  if (list[name] === Array.prototype[name]) return plain;
  const own = screen(Reflect.apply(list[name], list, args.map(unview)));
  if (own !== plain && isMongooseArray(list)) refuseAmbiguous(`${name}()`, "mixed-types");
  return own;
}

export const listIncludes = (list: unknown[], value: unknown): unknown => search(list, "includes", [value]);

function searching(name: Search): Method<unknown[]> {
  return (scope, list, args) => {
    checkSearch(scope, `${name}()`, list, args);
    return search(list, name, args);
  };
}

const has: Method<Set<unknown> | Map<unknown, unknown>> = (scope, collection, args) => {
  checkSearch(scope, "has()", collection, args);
  return collection.has(args[0]);
};

const OBJECT = methodsOf(Object.prototype, "propertyIsEnumerable toString valueOf", {
  hasOwnProperty: (scope: Scope, object: unknown, [key]: unknown[]) => hasOwnKey(object, toText(scope, key)),
});
const STRING = methodsOf(
  String.prototype,
  `at charAt charCodeAt codePointAt concat endsWith localeCompare normalize slice startsWith substr substring
   toLocaleLowerCase toLocaleUpperCase toLowerCase toString toUpperCase trim trimEnd trimStart valueOf`,
  CAREFUL_STRING_METHODS,
);
const ARRAY = methodsOf<unknown[]>(
  Array.prototype,
  `at concat every filter find findIndex findLast findLastIndex flat flatMap map
   reduce reduceRight slice some toReversed toSorted toSpliced toString with`,
  {
    ...LISTINGS,
    includes: searching("includes"),
    indexOf: searching("indexOf"),
    lastIndexOf: searching("lastIndexOf"),
    join(scope, list, [separator = ","]) {
      const text = toText(scope, separator);
      payForText(scope, text.length * list.length);
      return list.join(text);
    },
  },
);
const NUMBER = methodsOf(
  Number.prototype,
  "toExponential toFixed toLocaleString toPrecision toString valueOf",
);
const BIGINT = methodsOf(BigInt.prototype, "toString valueOf");
const BOOLEAN = methodsOf(Boolean.prototype, "toString valueOf");
const DATE = methodsOf(
  Date.prototype,
  Object.getOwnPropertyNames(Date.prototype)
    .filter((name) => /^(?:get|to|valueOf)/.test(name))
    .join(" "),
);
const REGEXP = methodsOf(RegExp.prototype, "toString", CAREFUL_REGEXP_METHODS);
const SET: Methods = new Map(Object.entries({ ...LISTINGS, has }));
const get: Method<Map<unknown, unknown>> = (_scope, map, [key]) => {
  refuseOtherCase(map, key);
  return Map.prototype.get.call(map, key);
};
const MAP: Methods = new Map(Object.entries({ ...LISTINGS, has, get }));
const BYTES = methodsOf(Buffer.prototype, "at compare equals toString");

function methodsFor(receiver: unknown): Methods {
  if (typeof receiver === "string") return STRING;
  if (Array.isArray(receiver)) return ARRAY;
  if (typeof receiver === "number") return NUMBER;
  if (typeof receiver === "bigint") return BIGINT;
  if (typeof receiver === "boolean") return BOOLEAN;
  if (types.isDate(receiver)) return DATE;
  if (types.isRegExp(receiver)) return REGEXP;
  if (types.isSet(receiver)) return SET;
  if (types.isMap(receiver)) return MAP;
  return ArrayBuffer.isView(receiver) ? BYTES : OBJECT;
}

/** Node writes some built-ins in JavaScript, so their source does not give them away. */
function isAppMethod(receiver: unknown, name: string, method: Native): boolean {
  if (Object(receiver) !== receiver || ArrayBuffer.isView(receiver) || method === METHOD) return false;
  if (method === Reflect.get(Array.prototype, name)) return false;
  // Of an ORM's methods, only those that read. Those of a list give way to the built-in ones, which are metered.
  if (isMongooseArray(receiver)) return name === "id" || name === "toObject";
  if (modelOf(receiver)?.isMachinery(name) && !READING_METHODS.has(name)) return false;
  if (receiver instanceof URLSearchParams) return /^(?:get|getAll|has|toString)$/.test(name);
  return (
    method.name.startsWith("bound ") ||
    !Function.prototype.toString.call(method).endsWith("{ [native code] }")
  );
}

/** Calls `receiver[name](...args)`: a listed built-in, or the app's own method. `name` has been allowed. */
export function callMethod(scope: Scope, receiver: unknown, name: string, args: unknown[]): unknown {
  scope.spend(STEPS_A_CALL);
  payForValue(scope, receiver);
  payForValue(scope, args);
  if (scope.views && receiver === scope.views.get(scope.request)) {
    const requestMethod = REQUEST_METHODS.get(name);
    if (requestMethod) return screen(requestMethod(scope, args));
  }
  const stricter = scope.isOnRecord && recordMethod(receiver, name, args);
  if (stricter) return stricter(scope, receiver as never, args);
  const method = (receiver as Fields)[name];
  if (typeof method !== "function") throw new TypeError(`${name} is not a function`);
  if (isAppMethod(receiver, name, method as Native)) return screen(method.apply(receiver, args.map(unview)));
  const builtin = methodsFor(receiver).get(name) ?? OBJECT.get(name);
  if (!builtin) throw new TypeError(`${name}() is not a method that a condition may call`);
  const result = builtin(scope, receiver as never, args);
  payForValue(scope, result);
  return screen(result);
}
