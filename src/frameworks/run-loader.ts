import type { ServerResponse } from "node:http";
import { limitWrapperWait } from "../core/calling-style.js";
import { after, attempt, type Eventually, isThenable } from "../core/eventually.js";
import type { Captures, Inputs, Loaded, Loader } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import { firstValue } from "../core/inputs.js";
import type { NodeRequest } from "./node-request.js";
import { endRestifyChain, isRestify } from "./restify.js";

/** Gives the request the rule's parameters. Returns the function that puts the route's own back. */
function lendParams(req: NodeRequest, { params, query, body }: Inputs, captures: Captures): () => void {
  const own = { params: req.params, param: Object.getOwnPropertyDescriptor(req, "param") };
  const inputs: Inputs = { params, query, body, hasUnreadBody: () => false };
  req.params = { ...captures };
  req.param = (name: string, fallback?: unknown) => firstValue(inputs, captures, name) ?? fallback;
  return () => {
    req.params = own.params;
    if (own.param) Object.defineProperty(req, "param", own.param);
    else delete req.param;
  };
}

/** Runs a loader until it calls `next`, returns, fails or answers the request, whichever comes first. */
export function runLoader(
  req: NodeRequest,
  res: ServerResponse,
  inputs: Inputs,
  loader: Loader,
  captures: Captures,
): Eventually<Loaded> {
  const restoreParams = lendParams(req, inputs, captures);
  if (isObject(req.cansecurity)) delete req.cansecurity.item;
  else req.cansecurity = {};

  let outcome: (() => Loaded) | undefined;
  let wake: (() => void) | undefined;

  function settle(result: () => Loaded): void {
    if (outcome) return;
    outcome = result;
    restoreParams();
    wake?.();
  }
  const fail = (error: unknown): void =>
    settle(() => {
      throw error;
    });
  const answered = (): void => settle(() => ({ answeredWith: res.statusCode }));
  const hasItem = (): boolean => "item" in Object(req.cansecurity);

  function finish(): void {
    const item = req.cansecurity?.item;
    if (res.headersSent) answered();
    else settle(() => ({ item }));
  }

  function next(error?: unknown): void {
    if (error) fail(error);
    else if (error === false && isRestify(req)) answered();
    else finish();
  }

  function returned(value: unknown): void {
    if (outcome || loader.style !== "return") return;
    if (value !== undefined && !hasItem() && !res.headersSent)
      req.cansecurity = { ...req.cansecurity, item: value };
    finish();
  }

  attempt(() => {
    const result = loader.load(req, res, next);
    return after(result, (value) => {
      // An item in place shows that a wrapper's promise was its loader's whole work.
      if (loader.style === "wrapper" && isThenable(result) && hasItem()) finish();
      else returned(value);
    });
  }, fail);
  if (res.writableEnded) answered();
  if (outcome) return outcome();

  // A loader that answers by itself need never call `next`.
  const onClose = (): void => {
    endRestifyChain(res);
    answered();
  };
  // First, because restify looks at its chain in a listener of its own.
  res.prependOnceListener("close", onClose);
  const endWait =
    loader.style === "wrapper"
      ? limitWrapperWait(`the loader "${loader.name}"`, "(req, res)", fail)
      : undefined;
  return new Promise<void>((resolve) => {
    wake = resolve;
  }).then(() => {
    endWait?.();
    res.off("close", onClose);
    return (outcome as () => Loaded)();
  });
}
