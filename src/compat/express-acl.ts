import { FUNCTION } from "../app-code/option-checks.js";
import type { Routing } from "../core/routing.js";
import { expressRouting } from "../frameworks/node/express-routing.js";
import type { Middleware } from "../frameworks/node/request.js";
import { after, type Eventually } from "../support/eventually.js";
import { AccessList, type ConfigResult, type ListOptions } from "./nacl/access-list.js";
import { compileUnless, type Unless } from "./nacl/unless.js";
import { callApp, keepResponsePrivate, type Ruling, step } from "./shared/gate.js";
import { originalRouting } from "./shared/paths.js";
import type { CompatRequest, CompatResponse, OrAnnotated } from "./shared/types.js";

export type { Group, Permission } from "./nacl/rules.js";

export interface Options extends ListOptions {
  /** Answers a refusal, except that of an unknown role. */
  denyCallback?: OrAnnotated<(res: CompatResponse) => unknown>;
}

export interface Authorize extends Middleware {
  /** The same check, less the requests that are named. */
  unless(options: Unless<CompatRequest>): Authorize;
}

const list = new AccessList<Options>("express-acl", { denyCallback: FUNCTION });

/** Rules name the URL as it was sent, before any mount point or rewrite. */
function routingOf(req: CompatRequest, useOriginalUrl = true): Routing {
  return useOriginalUrl ? originalRouting(req) : expressRouting(req, false);
}

function judge(req: CompatRequest, res: CompatResponse): Ruling {
  keepResponsePrivate(res);
  const decision = list.decide(req, req.method, routingOf(req));
  if (decision.outcome === "admitted") return true;
  const { denyCallback } = list.options;
  if (denyCallback && decision.outcome !== "unknown-role") return () => callApp(denyCallback, res);
  return () => res.status(403).json(decision.body);
}

function withUnless(check: (req: CompatRequest, res: CompatResponse) => Eventually<Ruling>): Authorize {
  return Object.assign(step("authorize", check), {
    unless(options: Unless<CompatRequest>) {
      const isExempt = compileUnless(options, routingOf, (req) => req.method);
      return withUnless((req, res) => after(isExempt(req), (exempt) => exempt || check(req, res)));
    },
  });
}

/**
 * Loads the rules, for the whole process. `response` is the JSON body of a refusal.
 * @example acl.config({ filename: "acl.yml", path: "config", baseUrl: "api" });
 */
export function config(options?: Options, response?: object): ConfigResult {
  return list.configure(options ?? {}, response);
}

/**
 * Checks each request against its role's rules.
 * @example app.use(acl.authorize.unless({ path: ["/login"] }));
 */
export const authorize: Authorize = withUnless(judge);

const acl = { config, authorize };

export { acl as default, acl as "module.exports" };
