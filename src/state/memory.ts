import { LIMITS } from "../core/limits.js";
import type { Attempt, Store, ThrottleDecision } from "../core/state.js";
import { BoundedTable } from "./bounded-table.js";
import { ExpiringMap } from "./expiring-map.js";
import { MemoryRevocations } from "./memory-revocations.js";

/** The default state: one process's own, bounded, and lost on restart. */
export class MemoryStore extends MemoryRevocations implements Store {
  /** When each wrong password stops counting. */
  private readonly failures: BoundedTable<number[]>;
  /** The running attempts under each key, with the end of each one's lease. */
  private readonly running: ExpiringMap<Map<string, number>>;

  constructor(capacity: number = LIMITS.memoryEntries) {
    super(capacity);
    this.failures = new BoundedTable(capacity);
    // Each entry stands for an open request, and goes with it or with its lease.
    this.running = new ExpiringMap(Number.POSITIVE_INFINITY);
  }

  beginAttempt({ id, counters }: Attempt): ThrottleDecision {
    const now = Date.now();
    let retryAfterMs = 0;
    let isBusy = false;
    for (const { key, limit } of counters) {
      const ends = this.failures.get(key).flatMap((list) => list.filter((end) => end > now));
      const unlocks = ends.sort((a, b) => b - a)[limit - 1];
      if (unlocks !== undefined) retryAfterMs = Math.max(retryAfterMs, unlocks - now);
      const leases = this.running.get(key) ?? new Map<string, number>();
      for (const [other, end] of leases) if (end <= now) leases.delete(other);
      isBusy ||= ends.length + leases.size >= limit;
    }
    if (retryAfterMs > 0) return { retryAfterMs };
    if (isBusy) return "busy";
    for (const { key } of counters) {
      const leases = this.running.get(key) ?? new Map<string, number>();
      this.running.set(key, leases.set(id, now + LIMITS.attemptLeaseMs), LIMITS.attemptLeaseMs);
    }
    return "go";
  }

  settleAttempt({ id, counters, windowMs }: Attempt, wasWrong: boolean): void {
    const now = Date.now();
    for (const { key } of counters) {
      const leases = this.running.get(key);
      if (leases?.delete(id) && leases.size === 0) this.running.delete(key);
      if (wasWrong) {
        this.failures.update(key, windowMs, (ends = []) => [
          ...ends.filter((end) => end > now),
          now + windowMs,
        ]);
      }
    }
  }
}
