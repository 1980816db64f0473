import type { ServerResponse } from "node:http";
import { badCallback } from "../core/errors.js";
import { attempt, type Eventually } from "../core/eventually.js";
import type { Check } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import type { Refusal, Verdict } from "../core/verdict.js";
import type { WarnOnce } from "../core/warnings.js";
import { NodeExchange } from "./node-exchange.js";
import type { Middleware, Next, NodeRequest } from "./node-request.js";
import { endRestifyChain } from "./restify.js";

export interface AdapterSettings {
  readonly challenge: string | false;
  readonly onRefusal: ((refusal: Refusal, req: never, res: never, next: Next) => unknown) | undefined;
  readonly warnOnce: WarnOnce;
}

/** `next(undefined)` and `next("route")` both mean "go on", so nothing but an object may pass for an error. */
function fail(next: Next, thrown: unknown): void {
  next(
    isObject(thrown)
      ? thrown
      : badCallback(`a callback failed with ${String(thrown)}, which is not an Error.`, { cause: thrown }),
  );
}

function writeRefusal(res: ServerResponse, { status, message, location }: Refusal): void {
  res.statusCode = status;
  if (location) res.setHeader("Location", location);
  res.setHeader("Content-Type", "text/plain; charset=utf-8");
  res.setHeader("X-Content-Type-Options", "nosniff");
  res.end(message);
}

/** Turns Checks into middleware for Express and restify. */
export function createAdapter({
  challenge,
  onRefusal,
  warnOnce,
}: AdapterSettings): (check: Check, name: string) => Middleware {
  function refuse(refusal: Refusal, req: NodeRequest, res: ServerResponse, next: Next): unknown {
    endRestifyChain(res);
    // A loader, a getter or a timeout has answered already.
    if (res.headersSent || refusal.reason === "loader-answered") return undefined;
    if (refusal.status === 401 && challenge) res.setHeader("WWW-Authenticate", challenge);
    if (refusal.retryAfter) res.setHeader("Retry-After", refusal.retryAfter);
    return onRefusal
      ? onRefusal({ ...refusal }, req as never, res as never, next)
      : writeRefusal(res, refusal);
  }

  function obey(verdict: Verdict, req: NodeRequest, res: ServerResponse, next: Next): void {
    if (verdict.allowed) next();
    else
      attempt(
        () => refuse(verdict, req, res, next),
        (error) => fail(next, error),
      );
  }

  return (check, name) => {
    // restify refuses an async function that takes `next`, and does not catch what a handler throws.
    const middleware: Middleware = (request, res, next) => {
      const req = request as NodeRequest;
      let verdict: Eventually<Verdict>;
      try {
        verdict = check(new NodeExchange(req, res, warnOnce));
      } catch (error) {
        fail(next, error);
        return;
      }
      if (!(verdict instanceof Promise)) obey(verdict, req, res, next);
      else
        verdict.then(
          (late) => obey(late, req, res, next),
          (error) => fail(next, error),
        );
    };
    return Object.defineProperty(middleware, "name", { value: name });
  };
}
