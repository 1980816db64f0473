import { parse } from "node:querystring";
import { ANYTHING, checkOptions, checkValue, OBJECT, TEXT } from "../app-code/option-checks.js";
import type { DryRun } from "../core/dry-run.js";
import { type AccessRequest, USER_KEY } from "../core/exchange.js";
import { queryStringOf } from "../core/routing.js";
import { type Decision, toDecision } from "../core/verdict.js";
import { routingOfText, urlOfText } from "../paths/readings.js";
import { narrowingOf } from "../roles/narrowed-user.js";
import { warn } from "../support/warnings.js";
import { decide } from "./decide.js";
import type { Policy } from "./policy.js";

/** A request to ask about. */
export interface ExplainRequest<User = unknown> {
  /** GET by default. */
  method?: string | undefined;
  /** As the rules see it, so without the authorizer's mount point unless `fullPath` is on. It may have a query. */
  path: string;
  /** Leave it out for an anonymous caller. */
  user?: User | null | undefined;
  query?: Record<string, unknown> | undefined;
  body?: unknown;
  headers?: Record<string, string> | undefined;
  /** Stands in for what each loader would load. */
  item?: unknown;
}

const FIELDS = {
  method: TEXT,
  path: TEXT,
  user: ANYTHING,
  query: OBJECT,
  body: ANYTHING,
  headers: OBJECT,
  item: ANYTHING,
};

export function toAccessRequest(asked: ExplainRequest): AccessRequest {
  const { body, item } = asked;
  const user = asked.user ?? undefined;
  const method = (asked.method ?? "GET").toUpperCase();
  const [url, routing] = [urlOfText(asked.path), routingOfText(asked.path)];
  const query = { ...parse(queryStringOf(url)), ...asked.query };
  const headers = new Map(
    Object.entries(asked.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
  return {
    request: {
      method,
      url,
      originalUrl: url,
      headers: Object.fromEntries(headers),
      query,
      body,
      user,
      [USER_KEY]: user,
    },
    method,
    path: routing.paths[0] ?? routing.sent,
    address: undefined,
    user,
    params: {},
    query,
    body,
    unauthenticatedAnswer: undefined,
    hasUnreadBody: () => false,
    header: (name) => headers.get(name),
    routing: () => routing,
    load: () => ({ item }),
  };
}

/** For a request that a tool has made up. */
export const toDryRun = (asked: ExplainRequest): DryRun => ({ ...toAccessRequest(asked), isDryRun: true });

/** Decides as for a real request that Express routes with its default settings. */
export async function explain(policy: Policy, asked: ExplainRequest): Promise<Decision> {
  checkOptions("explain()", asked, FIELDS, warn);
  checkValue(`the option "path" of explain()`, asked.path, TEXT);
  const owner = narrowingOf(asked.user)?.owner;
  const asOwner = owner ? await decide(policy, toAccessRequest({ ...asked, user: owner })) : undefined;
  return toDecision(asOwner?.allowed === false ? asOwner : await decide(policy, toAccessRequest(asked)));
}
