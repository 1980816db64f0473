import { messageOf } from "./core/errors.js";
import { attempt } from "./core/eventually.js";
import type { AuthMethod, Check, Exchange } from "./core/exchange.js";
import { type Decision, refusal, toDecision, type Verdict } from "./core/verdict.js";
import type { WarnOnce } from "./core/warnings.js";

/** What `onDecision` hears. It holds no password, token, query or user object, so it can be logged whole. */
export interface DecisionEvent extends Decision {
  /** What decided: `validate`, `authorizer` or a guard's name. */
  check: string;
  method: string;
  path: string;
  userId: string | undefined;
  login: string | undefined;
  authMethod: AuthMethod | undefined;
}

export type DecisionListener = (event: DecisionEvent) => unknown;

const ERROR = refusal(500, "error", "");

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

/** Makes a Check tell the listeners of each verdict. Nothing that they do changes it. */
export function createReporter(
  listeners: readonly DecisionListener[],
  idOf: (user: unknown) => string | undefined,
  warnOnce: WarnOnce,
): (check: Check, name: string) => Check {
  if (listeners.length === 0) return (check) => check;

  function report(check: string, exchange: Exchange, verdict: Verdict): Verdict {
    const { method, identity } = exchange;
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
          }),
        (error) => warnOnce("on-decision", `onDecision failed, and the request went on: ${messageOf(error)}`),
      );
    }
    return verdict;
  }

  return (check, name) => (exchange) => {
    const failed = (error: unknown): never => {
      report(name, exchange, ERROR);
      throw error;
    };
    try {
      const verdict = check(exchange);
      return verdict instanceof Promise
        ? verdict.then((late) => report(name, exchange, late), failed)
        : report(name, exchange, verdict);
    } catch (error) {
      return failed(error);
    }
  };
}
