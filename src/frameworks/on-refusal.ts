import { callingStyle } from "../app-code/calling-style.js";
import type { Exchange } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import type { Refusal } from "../core/verdict.js";
import { after, attempt } from "../support/eventually.js";
import { type AdapterSettings, asError } from "./framework.js";

export interface RefusalOutcomes {
  /** Gives the usual answer. */
  readonly usual: () => void;
  readonly fail: (error: object) => void;
  /** Whether a hook that has returned may yet answer. By default, one that takes more than the refusal may. */
  readonly mayAnswerLater?: boolean;
}

/** What Express and restify take for "go on" or "stop", and not for an error. */
const isSignal = (value: unknown): boolean => !value || value === "route" || value === "router";

const canReachResponse = (hook: (...args: never[]) => unknown): boolean =>
  hook.length > 1 || callingStyle(hook, 1) !== "return";

/**
 * Lets `onRefusal` answer, on a framework whose handlers take `(request, response, next)`. Its `next` never admits:
 * unless the hook answers or passes an error on, the request gets the usual refusal.
 */
export function offerRefusal(
  exchange: Exchange,
  refusal: Refusal,
  { onRefusal, timeout = LIMITS.timeoutMs, warnOnce }: AdapterSettings,
  { usual, fail, mayAnswerLater }: RefusalOutcomes,
): void {
  if (!onRefusal) {
    usual();
    return;
  }
  let isOver = false;
  let timer: NodeJS.Timeout | undefined;
  const end = (error?: object): void => {
    if (isOver) return;
    isOver = true;
    clearTimeout(timer);
    if (error) fail(error);
    else if (exchange.answeredWith === undefined) attempt(usual, (thrown) => fail(asError(thrown)));
  };
  const next = (value?: unknown): void => end(isSignal(value) ? undefined : asError(value));
  function waitAtMost(ms: number): void {
    clearTimeout(timer);
    if (isOver || exchange.answeredWith !== undefined) return;
    timer = setTimeout(() => {
      if (exchange.answeredWith === undefined)
        warnOnce(
          "silent-refusal",
          "onRefusal neither answered nor called next(), so the usual refusal was sent late. Have a hook that only logs call next(), or use onDecision.",
        );
      end();
    }, ms).unref();
  }
  const hasReturned = (): void =>
    (mayAnswerLater ?? canReachResponse(onRefusal)) ? waitAtMost(LIMITS.lateRefusalMs) : end();
  waitAtMost(timeout);
  attempt(
    () =>
      after(
        exchange.call((request, response) => onRefusal({ ...refusal }, request, response, next)),
        hasReturned,
      ),
    (thrown) => end(asError(thrown)),
  );
}
