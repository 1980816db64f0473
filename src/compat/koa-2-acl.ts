import { STRING } from "../app-code/option-checks.js";
import { badCallback } from "../core/errors.js";
import { EXPRESS_DEFAULTS, expressPathsOf, pathOf, type Routing } from "../core/routing.js";
import { asError } from "../frameworks/framework.js";
import { after } from "../support/eventually.js";
import { AccessList, type ConfigResult, type ListOptions } from "./nacl/access-list.js";
import { compileUnless, type Unless } from "./nacl/unless.js";
import { keepResponsePrivate } from "./shared/gate.js";
import { withRoot } from "./shared/paths.js";

export type { Group, Permission } from "./nacl/rules.js";

export interface Options extends ListOptions {
  /** Another name for `roleSearchPath`. */
  searchPath?: string;
  /** The field that names a role, where roles are objects. The default is `id`. */
  multipleRolePropertyName?: string;
}

/** What is used of Koa's context. */
export interface Context {
  readonly request: object;
  readonly res: object;
  readonly method: string;
  readonly url: string;
  readonly originalUrl: string;
  readonly path: string;
  status: number;
  body: unknown;
  get(header: string): string;
  throw(status: number, properties: object): never;
}

/** A test may pass no more than `request.method` and `request.originalUrl`. */
type PartialContext = Partial<Context> & Pick<Context, "request">;

type KoaMiddleware = (ctx: PartialContext, next: () => Promise<unknown>) => unknown;

export interface Authorize {
  (ctx: PartialContext, next: () => Promise<unknown>): Promise<unknown>;
  /** The same check, less the requests that are named. */
  unless(options: Unless<Context>): Authorize;
}

const list = new AccessList<Options>("koa-2-acl", { searchPath: STRING, multipleRolePropertyName: STRING });

/** Koa keeps `originalUrl` twice. The rules go by the request's, which an app may rewrite for them. */
function requestOf(ctx: PartialContext): { method: string; originalUrl: string } {
  const { method = ctx.method, originalUrl = ctx.originalUrl } = ctx.request as Partial<Context>;
  if (method === undefined || originalUrl === undefined)
    throw badCallback("koa-2-acl needs ctx.request.method and ctx.request.originalUrl.");
  return { method, originalUrl };
}

function routingOf(target: string): Routing {
  const rooted = withRoot(target);
  return { sent: pathOf(rooted), paths: expressPathsOf(rooted), dialect: EXPRESS_DEFAULTS };
}

/** Exemptions go by the context's own fields, as koa-unless does. */
function exemptionRouting(ctx: PartialContext, useOriginalUrl = false): Routing {
  return routingOf((useOriginalUrl ? ctx.originalUrl : ctx.url) ?? requestOf(ctx).originalUrl);
}

const judge: KoaMiddleware = (ctx, next) => {
  const nameField = list.options.multipleRolePropertyName ?? "id";
  const { method, originalUrl } = requestOf(ctx);
  keepResponsePrivate(ctx.res);
  const decision = list.decide(ctx.request, method, routingOf(originalUrl), nameField);
  if (decision.outcome === "admitted") return next();
  const status = decision.outcome === "no-resource" ? 401 : 403;
  ctx.status = status;
  if (decision.outcome === "unknown-role") {
    ctx.body = decision.body;
    return undefined;
  }
  if (ctx.throw) return ctx.throw(status, decision.body);
  throw Object.assign(new Error(), decision.body, { status });
};

function withUnless(check: KoaMiddleware): Authorize {
  function authorize(ctx: PartialContext, next: () => Promise<unknown>): Promise<unknown> {
    try {
      return Promise.resolve(check(ctx, next));
    } catch (error) {
      // The manual's login middleware drops the promise from next(). A refusal must not end the process.
      const refusal = Promise.reject(asError(error));
      refusal.catch(() => {});
      return refusal;
    }
  }
  return Object.assign(authorize, {
    unless(options: Unless<Context>) {
      const isExempt = compileUnless(options, exemptionRouting, (ctx) => ctx.method ?? requestOf(ctx).method);
      return withUnless((ctx, next) =>
        after(isExempt(ctx as Context), (exempt) => (exempt ? next() : check(ctx, next))),
      );
    },
  });
}

/**
 * Loads the rules, for the whole process. The fields of `response` land on the error of a refusal.
 * @example acl.config({ filename: "acl.yml", path: "config", baseUrl: "api" });
 */
export function config(options?: Options, response?: object): ConfigResult {
  const given = options?.searchPath ? { roleSearchPath: options.searchPath, ...options } : options;
  return list.configure(given ?? {}, response);
}

/**
 * Checks each request against its role's rules.
 * @example app.use(acl.authorize.unless({ path: ["/login"] }));
 */
export const authorize: Authorize = withUnless(judge);

const acl = { config, authorize };

export { acl as default, acl as "module.exports" };
