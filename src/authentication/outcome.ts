import type { Exchange } from "../core/exchange.js";
import type { Realm } from "../core/realm.js";
import { AUTHENTICATED, admission, forbidden, type Refusal, refusal, type Verdict } from "../core/verdict.js";
import type { AuthenticationResult } from "./authenticator.js";
import { Failure } from "./methods/method.js";

const ANONYMOUS = admission("anonymous");

/** Puts a result's user on the request, or nobody, and gives the verdict. */
export type Conclude = (exchange: Exchange, result: AuthenticationResult) => Verdict;

function toRefusal(failure: Failure, invalidTokenMessage: string): Refusal {
  const { reason, extras } = failure;
  const { detail, retryAfter } = extras;
  const message = failure.messageFor(invalidTokenMessage) ?? "unauthenticated";
  return {
    ...(reason === "cross-site"
      ? forbidden(reason)
      : refusal(reason === "throttled" ? 429 : 401, reason, message)),
    ...(detail && { detail }),
    ...(retryAfter && { retryAfter }),
  };
}

export function createConclude(realm: Realm, invalidTokenMessage: string): Conclude {
  return (exchange, result) => {
    if (!result) return ANONYMOUS;
    if (result instanceof Failure) {
      exchange.identity = undefined;
      return toRefusal(result, invalidTokenMessage);
    }
    const { username, method, providerToken, isKey } = result.evidence;
    const login = providerToken === undefined ? username : undefined;
    exchange.identity = { user: result.user, login, method, isKey, realm, proof: result };
    return AUTHENTICATED;
  };
}
