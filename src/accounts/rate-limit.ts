import { randomUUID } from "node:crypto";
import type { Attempt, Store } from "../core/state.js";

export interface RateLimit {
  readonly key: string;
  readonly limit: number;
  readonly windowMs: number;
}

/**
 * Runs `work` unless the limit is used up, and gives the seconds to wait if it is. `work` says whether it counts.
 * It holds a place meanwhile, so that requests in parallel cannot overrun the limit.
 */
export async function withinLimit(
  store: Store,
  { key, limit, windowMs }: RateLimit,
  work: () => Promise<boolean>,
): Promise<number | undefined> {
  const attempt: Attempt = { id: randomUUID(), counters: [{ key, limit }], windowMs };
  const decision = await store.beginAttempt(attempt);
  if (decision !== "go") return decision === "busy" ? 1 : Math.ceil(decision.retryAfterMs / 1000);
  let counts = false;
  try {
    counts = await work();
  } finally {
    await store.settleAttempt(attempt, counts);
  }
  return undefined;
}
