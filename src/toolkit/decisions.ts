import { messageOf, Unavailable } from "../core/errors.js";
import type { AuthMethod, Check, Exchange } from "../core/exchange.js";
import type { IdOf } from "../core/ids.js";
import { type Decision, refusal, toDecision, type Verdict } from "../core/verdict.js";
import { attempt, type Eventually } from "../support/eventually.js";
import type { WarnOnce } from "../support/warnings.js";

/** What `onDecision` hears. It holds no password, token, query or user object, so it can be logged whole. */
export interface DecisionEvent extends Decision {
  /** What decided: `validate`, `login`, `authorizer` or a guard's name. */
  check: string;
  method: string;
  path: string;
  userId: string | undefined;
  login: string | undefined;
  authMethod: AuthMethod | undefined;
  /** The client's, for the reasons `wrong-credentials` and `throttled`. */
  address?: string | undefined;
}

export type DecisionListener = (event: DecisionEvent) => unknown;

const ERROR = refusal(500, "error", "");
const UNAVAILABLE = { ...refusal(503, "unavailable", "unavailable"), retryAfter: 1 };

export const printDecision: DecisionListener = ({
  check,
  method,
  path,
  status,
  reason,
  login,
  authMethod,
  rule,
  detail,
}) => {
  // Quoted, so that a client's text cannot forge a line.
  const who = login === undefined ? "" : ` as ${JSON.stringify(login)} by ${authMethod}`;
  const where = rule ? ` at ${rule.file}:${rule.line}` : "";
  const why = detail ? ` ${JSON.stringify(detail)}` : "";
  console.error(`cansec ${check}: ${method} ${JSON.stringify(path)} ${status} ${reason}${who}${where}${why}`);
};

/** Makes a Check answer 503 for what is unavailable, and tell the listeners of each verdict. */
export function createReporter(
  listeners: readonly DecisionListener[],
  idOf: IdOf,
  warnOnce: WarnOnce,
): (check: Check, name: string) => Check {
  function report(check: string, exchange: Exchange, verdict: Verdict): Verdict {
    if (listeners.length === 0) return verdict;
    const { method, identity } = exchange;
    const isGuess = verdict.reason === "wrong-credentials" || verdict.reason === "throttled";
    for (const listener of listeners) {
      attempt(
        () =>
          listener({
            check,
            ...toDecision(verdict),
            method,
            path: exchange.wholePath,
            userId: idOf(identity?.user),
            login: identity?.login,
            authMethod: identity?.method,
            ...(isGuess && { address: exchange.address }),
          }),
        (error) => warnOnce("on-decision", `onDecision failed, and the request went on: ${messageOf(error)}`),
      );
    }
    return verdict;
  }

  function failed(check: string, exchange: Exchange, error: unknown): Verdict {
    if (error instanceof Unavailable)
      return report(check, exchange, { ...UNAVAILABLE, detail: error.message });
    report(check, exchange, ERROR);
    throw error;
  }

  return (check, name) => (exchange) => {
    let verdict: Eventually<Verdict>;
    try {
      verdict = check(exchange);
    } catch (error) {
      return failed(name, exchange, error);
    }
    if (!(verdict instanceof Promise)) return report(name, exchange, verdict);
    return verdict.then(
      (late) => report(name, exchange, late),
      (error) => failed(name, exchange, error),
    );
  };
}
