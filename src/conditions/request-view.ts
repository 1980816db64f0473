import { EventEmitter } from "node:events";
import { types } from "node:util";
import { ruleParams } from "../core/inputs.js";
import type { Fields } from "../support/fields.js";
import { isObject, ownField } from "../support/fields.js";
import { remember } from "../support/remember.js";
import { toPlain, toText } from "./costs.js";
import { modelOf } from "./orm-models.js";
import type { Builtin, Scope } from "./scope.js";
import { METHOD, refusePromise } from "./values.js";

/** What leads from a request to the server's machinery or its secrets. */
export const HIDDEN_REQUEST_KEYS: ReadonlySet<string> = new Set([
  "res",
  "app",
  "socket",
  "connection",
  "client",
  "domain",
  "log",
  "secret",
  "sessionOptions",
  "sessionStore",
  "_events",
  "_passport",
  "_readableState",
]);

/** koa-session keeps its store and the context on the session itself. */
const SESSION_MACHINERY: ReadonlySet<PropertyKey> = new Set(["_ctx", "_sessCtx"]);

const isHidden = ({ accessRequest }: Scope, key: string): boolean =>
  HIDDEN_REQUEST_KEYS.has(key) || Boolean(accessRequest.machinery?.has(key));

/** A connection, a server or a store, or Koa's or Fastify's wrapper around one. */
const isLive = (value: unknown): boolean =>
  isObject(value) && [value, value.raw, value.res, value.server].some((part) => part instanceof EventEmitter);

const SOURCE = Symbol("source");
const CONVERSIONS = new Set<PropertyKey>(["toString", "valueOf", "toJSON", Symbol.toPrimitive]);
const STEPS_A_READ = 10;

const header: Builtin = (scope, [name]) => {
  const lowerCase = toText(scope, name).toLowerCase();
  return scope.accessRequest.header(lowerCase === "referrer" ? "referer" : lowerCase);
};

/** To read it as empty would pass `!req.body.role` whatever the client sent. */
function needBody({ accessRequest }: Scope): void {
  if (accessRequest.hasUnreadBody()) throw new TypeError("it reads a body that is not parsed yet");
}

const CLIENTS_PARAM =
  "req.param() takes a value from the body or the query, which the handler may not act on. Put the parameter in the path, or read req.body or req.query as the handler does.";

const param: Builtin = (scope, [name, fallback]) => {
  const { accessRequest, captures } = scope;
  const key = toText(scope, name);
  const routed = ownField(captures, key) ?? ownField(accessRequest.params, key);
  if (routed !== undefined) return view(scope, routed) ?? fallback;
  needBody(scope);
  if ((ownField(accessRequest.body, key) ?? ownField(accessRequest.query, key)) !== undefined)
    throw new TypeError(CLIENTS_PARAM);
  return fallback;
};

/** The only methods of `req`. */
export const REQUEST_METHODS: ReadonlyMap<string, Builtin> = new Map<string, Builtin>([
  ["get", header],
  ["header", header],
  ["param", param],
]);

/** The fields that read alike on every framework come from the access request, and the rest from the request. */
function requestField(scope: Scope, key: string): unknown {
  const { accessRequest } = scope;
  switch (key) {
    case "params":
      return ruleParams(accessRequest, scope.captures);
    case "body":
      needBody(scope);
      return accessRequest.body;
    case "query":
      return accessRequest.query;
    case "path":
      return accessRequest.path;
    case "user":
      return (scope.request as Fields).user ?? accessRequest.user;
    case "ip":
      return accessRequest.address;
    default:
      if (isHidden(scope, key)) throw new TypeError(`req.${key} cannot be read in a condition`);
      return (scope.request as Fields)[key];
  }
}

function createView(scope: Scope, original: Fields): object {
  const source = modelOf(original) ? (toPlain(scope, original) as Fields) : original;
  const isRequest = source === scope.request;
  const isVisible = (key: string): boolean =>
    !(isRequest ? isHidden(scope, key) : SESSION_MACHINERY.has(key)) && !isLive(source[key]);

  function get(blank: object, key: string | symbol): unknown {
    if (key === SOURCE) return isRequest ? undefined : original;
    if (SESSION_MACHINERY.has(key)) throw new TypeError(`${String(key)} cannot be read in a condition`);
    scope.spend(STEPS_A_READ);
    const value: unknown =
      isRequest && typeof key === "string" ? requestField(scope, key) : Reflect.get(source, key);
    if (typeof value !== "function") return typeof key === "string" ? view(scope, value) : undefined;
    // Without its own conversions, every ObjectId would read "[object Object]" and equal every other.
    // Those of Koa's context would show the response and the app.
    if (CONVERSIONS.has(key) && isRequest) return undefined;
    if (CONVERSIONS.has(key)) return (hint?: unknown) => view(scope, value.call(source, hint));
    // lodash compares constructors. A condition cannot name this key.
    return key === "constructor" ? Reflect.get(blank, key) : METHOD;
  }

  return new Proxy(
    {},
    {
      get,
      has: (_blank, key) => key in source,
      ownKeys() {
        const keys = Object.keys(source);
        scope.spend(keys.length * STEPS_A_READ);
        return keys.filter(isVisible);
      },
      getOwnPropertyDescriptor: (blank, key) =>
        Object.hasOwn(source, key)
          ? { value: get(blank, key), enumerable: true, configurable: true }
          : undefined,
      set: () => false,
      defineProperty: () => false,
      deleteProperty: () => false,
    },
  );
}

function copyOrView(scope: Scope, value: Fields): unknown {
  if (Array.isArray(value) || types.isSet(value) || types.isMap(value)) {
    const entries = [...value];
    scope.spend(entries.length);
    const viewed = entries.map((entry) => view(scope, entry));
    if (Array.isArray(value)) return viewed;
    return types.isSet(value) ? new Set(viewed) : new Map(viewed as [unknown, unknown][]);
  }
  if (types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value)) return value;
  if (value !== scope.request && isLive(value)) {
    throw new TypeError("req does not lead to a connection, a store or another live object");
  }
  if (types.isPromise(value)) refusePromise(value);
  return createView(scope, value);
}

/** A value from the request, with its data and none of its methods. The user and the item stay themselves. */
export function view(scope: Scope, value: unknown): unknown {
  if (typeof value === "function") return METHOD;
  if (!isObject(value) || value === scope.accessRequest.user || value === scope.item) return value;
  scope.views ??= new Map();
  scope.spend(STEPS_A_READ);
  return remember(scope.views, value, () => copyOrView(scope, value));
}

/** The object behind a view, for the app's own methods: `id.equals(req.account.id)` needs the real id. */
export function unview(value: unknown): unknown {
  return (types.isProxy(value) && Reflect.get(value as object, SOURCE)) || value;
}
