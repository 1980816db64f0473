import type { Eventually } from "../support/eventually.js";
import type { RevocationStore } from "./revocations.js";

/** One try at a password, counted under several keys at once. */
export interface Attempt {
  readonly id: string;
  readonly counters: readonly { readonly key: string; readonly limit: number }[];
  readonly windowMs: number;
}

/** `busy`: the attempts now running could use up the limit, so this one must wait for their outcome. */
export type ThrottleDecision = "go" | "busy" | { readonly retryAfterMs: number };

/** Short-lived state that servers may share. A store that cannot answer rejects with Unavailable. */
export interface Store extends RevocationStore {
  /** On "go" the attempt holds a place under each counter, until it is settled or its lease runs out. */
  beginAttempt(attempt: Attempt): Eventually<ThrottleDecision>;
  settleAttempt(attempt: Attempt, wasWrong: boolean): Eventually<void>;
}

export const STORE: unique symbol = Symbol.for("cansec.store");

/** Where revocations and throttle counts are kept. `redisState()` makes one; what it holds is not public. */
export interface State {
  readonly [STORE]: unknown;
}
