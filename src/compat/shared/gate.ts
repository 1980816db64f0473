import type { ServerResponse } from "node:http";
import { Stream } from "node:stream";
import { throwIfError } from "../../app-code/answers.js";
import { keepFromSharedCaches } from "../../authentication/response/shared-caches.js";
import { badCallback } from "../../core/errors.js";
import { beforeHeaders } from "../../frameworks/before-headers.js";
import { asError } from "../../frameworks/framework.js";
import type { Middleware, Next } from "../../frameworks/node/request.js";
import { attempt, type Eventually, isThenable } from "../../support/eventually.js";
import type { CompatRequest, CompatResponse } from "./types.js";

/** `true` lets the request go on. A function refuses it, in the package's own way. */
export type Ruling = true | ((next: Next) => unknown);

type Judge = (req: CompatRequest, res: CompatResponse) => Eventually<Ruling>;

/** Calls exactly one of `proceed` and `fail`. Where `run` has nothing to wait for, it does so at once and gives the result. */
export function settle<T>(run: () => Eventually<T>, proceed: (value: T) => unknown, fail: Next): unknown {
  let value: Eventually<T>;
  try {
    value = run();
  } catch (error) {
    return fail(asError(error));
  }
  if (!(value instanceof Promise)) return proceed(value);
  value.then(proceed, (error) => fail(asError(error)));
  return undefined;
}

function obey(ruling: Ruling, next: Next): unknown {
  if (ruling === true) return next();
  let result: unknown;
  attempt(
    () => (result = ruling(next)),
    (error) => next(asError(error)),
  );
  // restify goes on to the next handler when a returned promise is kept, which would undo the refusal.
  return isThenable(result) ? undefined : result;
}

/**
 * Express middleware that obeys a ruling. Whatever is thrown on the way goes to the error handlers. If it decides at
 * once, it returns what `next` or the refusal does.
 */
export function step(name: string, judge: Judge): Middleware {
  const middleware: Middleware = (req, res, next) =>
    settle(
      () => judge(req as CompatRequest, res as CompatResponse),
      (ruling) => obey(ruling, next),
      next,
    );
  return Object.defineProperty(middleware, "name", { value: name });
}

/** What passes a check may be for this caller alone. A test's mock of a response is left as it is. */
export function keepResponsePrivate(res: unknown): void {
  if (res instanceof Stream) beforeHeaders(res as ServerResponse, keepFromSharedCaches, true);
}

/** A step that decides about every request that reaches it. */
export function gate(name: string, judge: Judge): Middleware {
  return step(name, (req, res) => {
    keepResponsePrivate(res);
    return judge(req, res);
  });
}

/** Calls a function whose parameters the app may have typed with its framework's own types. */
export function callApp(fn: CallableFunction, ...args: unknown[]): unknown {
  return Reflect.apply(fn, undefined, args);
}

/** A promise is truthy and is not `false`, so one that nobody waits for could only admit. */
export function immediate<T>(answer: T | PromiseLike<T>, complaint: string): T {
  if (!isThenable(answer)) return throwIfError(answer);
  // Left alone, its rejection would end the process.
  answer.then(undefined, () => {});
  throw badCallback(complaint);
}

export function errorWithStatus(status: number, message: string): Error {
  return Object.assign(new Error(message), { status });
}

/** restify has only `send`, and plain Connect has neither. */
export function sendForbidden(res: CompatResponse): void {
  if (typeof res.sendStatus === "function") res.sendStatus(403);
  else if (typeof res.send === "function") res.send(403);
  else {
    res.writeHead(403, { "Content-Type": "text/plain; charset=utf-8" });
    res.end("Forbidden");
  }
}
