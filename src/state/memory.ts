import { createHash, randomBytes } from "node:crypto";
import { LIMITS } from "../core/limits.js";
import type { Attempt, Revocations, Store, ThrottleDecision, Timestamp } from "../core/state.js";
import { ExpiringMap } from "./expiring-map.js";

/** A table whose keys, once it is full, share a fixed number of slots. Sharing can only make it stricter. */
class Table<Value> {
  private readonly own: ExpiringMap<Value>;
  private readonly shared = new ExpiringMap<Value>(Number.POSITIVE_INFINITY);
  // Secret, so that nobody can choose a name that shares a slot with their victim's.
  private readonly seed = randomBytes(16);
  private hasOverflowed = false;

  constructor(private readonly capacity: number) {
    this.own = new ExpiringMap(capacity);
  }

  get isEmpty(): boolean {
    return this.own.isEmpty && this.shared.isEmpty;
  }

  /** The key's own value and its slot's, as far as they exist. */
  get(key: string): Value[] {
    const values = [this.own.get(key), this.hasOverflowed ? this.shared.get(this.slot(key)) : undefined];
    return values.filter((value) => value !== undefined);
  }

  update(key: string, keepMs: number, change: (value: Value | undefined) => Value): void {
    if (this.own.set(key, change(this.own.get(key)), keepMs)) return;
    this.hasOverflowed = true;
    const slot = this.slot(key);
    this.shared.set(slot, change(this.shared.get(slot)), keepMs);
  }

  private slot(key: string): string {
    return String(createHash("sha256").update(this.seed).update(key).digest().readUInt32BE() % this.capacity);
  }
}

/** The default state: one process's own, bounded, and lost on restart. */
export class MemoryStore implements Store {
  private lastStamp = 0;
  private readonly revokedLogins: ExpiringMap<true>;
  private readonly revokedUsers: Table<Timestamp>;
  /** When each wrong password stops counting. */
  private readonly failures: Table<number[]>;
  /** The running attempts under each key, with the end of each one's lease. */
  private readonly running: ExpiringMap<Map<string, number>>;

  constructor(capacity: number = LIMITS.memoryEntries) {
    this.revokedLogins = new ExpiringMap(capacity);
    this.revokedUsers = new Table(capacity);
    this.failures = new Table(capacity);
    // Each entry stands for an open request, and goes with it or with its lease.
    this.running = new ExpiringMap(Number.POSITIVE_INFINITY);
  }

  now(): Timestamp {
    this.lastStamp = Math.max(Date.now() * 1000, this.lastStamp + 1);
    return this.lastStamp;
  }

  revocations(userKey: string, ids: readonly string[]): Revocations {
    const stamps = this.revokedUsers.isEmpty ? [] : this.revokedUsers.get(userKey);
    return {
      upTo: stamps.length > 0 ? Math.max(...stamps) : undefined,
      ids: this.revokedLogins.isEmpty ? [] : ids.filter((id) => this.revokedLogins.get(userKey + id)),
    };
  }

  revokeLogin(userKey: string, id: string, began: Timestamp, keepMs: number): void {
    // With no room to name the login, it ends together with the account's earlier ones: all, if it has no date.
    if (!this.revokedLogins.set(userKey + id, true, keepMs))
      this.revokeUpTo(userKey, began || this.now(), keepMs);
  }

  revokeUser(userKey: string, keepMs: number): void {
    this.revokeUpTo(userKey, this.now(), keepMs);
  }

  private revokeUpTo(userKey: string, stamp: Timestamp, keepMs: number): void {
    this.revokedUsers.update(userKey, keepMs, (earlier = 0) => Math.max(earlier, stamp));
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
