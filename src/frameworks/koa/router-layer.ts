import type Koa from "koa";
import { badOption, TextFault } from "../../core/errors.js";
import type { Captures } from "../../core/exchange.js";
import { EXPRESS_DEFAULTS } from "../../core/routing.js";
import { matchPath } from "../../paths/match.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import { readingAsSent } from "../../paths/readings.js";
import type { Fields } from "../../support/fields.js";
import type { KoaLayer } from "./routing.js";
import type { KoaContext, Middleware } from "./types.js";

// @koa/router matches the middleware of `router.use()` by exact case, and its routes by any, so `/ADMIN/users` would
// pass a guard by. But it takes a function that has `router` for a nested router, and adopts that one's layers. So
// each guard brings a layer of its own, which reads its prefix as the routes do.

type ParamHandler = (value: unknown, ctx: KoaContext, next: Koa.Next) => unknown;

/** The router copies a layer's own properties, so these are no class's methods. */
interface GuardLayer extends KoaLayer {
  path: string;
  pattern: Pattern | undefined;
  stack: unknown[];
  paramNames: never[];
  setPrefix(prefix: string): GuardLayer;
  match(path: string): boolean;
  captures(): never[];
  params(path: string, captures: unknown, existing?: Fields): Fields;
  param(name: string, handler: ParamHandler): GuardLayer;
}

const BELOW = "allBelow";

/** The router compares escapes as text, where our matcher would decode them. */
const verbatim = (text: string): string => text.replaceAll("%", "%25");

function compileBelow(prefix: string): Pattern {
  try {
    return compilePattern(`${verbatim(prefix)}{/*${BELOW}}`);
  } catch (error) {
    if (!(error instanceof TextFault)) throw error;
    throw badOption(
      `a guard cannot go in router.use() under "${prefix}". ${error.message} Put it on each route.`,
    );
  }
}

/** The prefix's parameters, still encoded, or `undefined` for a path that is not below it. */
function capturesOf({ pattern }: GuardLayer, path: string): Captures | undefined {
  if (!pattern) return {};
  return matchPath(pattern, readingAsSent(verbatim(path), EXPRESS_DEFAULTS))?.captures[0];
}

/** The router takes a value with a bad escape as it stands. */
function decoded(value: string | string[]): string {
  const text = [value].flat().join("/");
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const layerOf = (guard: Middleware): GuardLayer => ({
  path: "",
  pattern: undefined,
  methods: [],
  stack: [guard],
  paramNames: [],
  regexp: /^/i,
  opts: { end: false },
  setPrefix(prefix) {
    this.path = (prefix.replace(/\/$/, "") + this.path).replace(/\/$/, "");
    this.pattern = this.path === "" ? undefined : compileBelow(this.path);
    return this;
  },
  match(path) {
    return capturesOf(this, path) !== undefined;
  },
  captures: () => [],
  params(path, _captures, existing) {
    const own = Object.entries(capturesOf(this, path) ?? {}).filter(([name]) => name !== BELOW);
    return { ...existing, ...Object.fromEntries(own.map(([name, value]) => [name, decoded(value)])) };
  },
  /** `router.param()` loads what a guard may ask for. The router notes each handler that has run, to run it once. */
  param(name, handler) {
    const load = (ctx: KoaContext, next: Koa.Next): unknown => {
      ctx._matchedParams ??= new WeakMap();
      const done = ctx._matchedParams as WeakMap<ParamHandler, boolean>;
      if (done.has(handler)) return next();
      done.set(handler, true);
      return handler((ctx.params as Fields)[name], ctx, next);
    };
    if (this.path.match(/(?<=:)\w+/g)?.includes(name)) this.stack = this.stack.toSpliced(-1, 0, load);
    return this;
  },
});

export function withRouterLayer(guard: Middleware): Middleware {
  const get = (): object => ({
    stack: [layerOf(guard)],
    param(this: { stack: GuardLayer[] }, name: string, handler: ParamHandler) {
      for (const layer of this.stack) layer.param(name, handler);
    },
  });
  return Object.defineProperty(guard, "router", { get });
}
