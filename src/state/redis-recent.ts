import { LIMITS } from "../core/limits.js";
import type { Send } from "./redis-clients.js";
import { readEach } from "./redis-reads.js";

/** Stores one revocation for so long. */
export type Rewrite = (send: Send, keepMs: number) => Promise<unknown>;

/** The times are by `performance.now()`. */
interface Revocation {
  readonly key: string;
  readonly value: number;
  readonly expiresAt: number;
  readonly rewrite: Rewrite;
  writtenAt: number;
}

/**
 * Redis confirms a write before a replica has it, and a primary that has been replaced goes on confirming for a while.
 * So a server keeps the revocations that it has just stored, and writes again those that go missing.
 * WAIT would not do: it blocks the app's connection, and the replica that answers need not be the one promoted.
 */
export class RecentRevocations {
  /** Oldest first. */
  private readonly kept = new Map<string, Revocation>();
  private timer: NodeJS.Timeout | undefined;
  private round = 0;

  constructor(
    private readonly send: Send,
    private readonly isCluster: boolean,
  ) {}

  /** Redis has the revocation for as long as the key holds `value` or more. */
  add(key: string, value: number, keepMs: number, rewrite: Rewrite): void {
    const [now, earlier] = [performance.now(), this.kept.get(key)];
    this.kept.delete(key);
    this.kept.set(key, {
      key,
      value: Math.max(value, earlier?.value ?? 0),
      expiresAt: Math.max(now + keepMs, earlier?.expiresAt ?? 0),
      rewrite: earlier && earlier.value > value ? earlier.rewrite : rewrite,
      writtenAt: now,
    });
    for (const oldest of this.kept.keys()) {
      if (this.kept.size <= LIMITS.recentRevocations) break;
      this.kept.delete(oldest);
    }
    this.checkLater();
  }

  /** What this server stored under the key, or 0. */
  get(key: string): number {
    const revocation = this.kept.get(key);
    return revocation && revocation.expiresAt > performance.now() ? revocation.value : 0;
  }

  private checkLater(): void {
    if (this.timer || this.kept.size === 0) return;
    this.timer = setTimeout(async () => {
      await this.check();
      this.timer = undefined;
      this.checkLater();
    }, LIMITS.recheckMs).unref();
  }

  /** A failover loses a run of writes, which an evenly spaced sample finds. */
  private async check(): Promise<void> {
    for (const { key, expiresAt } of this.kept.values())
      if (expiresAt <= performance.now()) this.kept.delete(key);
    const all = [...this.kept.values()];
    const step = Math.ceil(all.length / LIMITS.recheckedKeys);
    const offset = this.round++ % step;
    const hasLost = await this.restore(all.filter((_revocation, at) => at % step === offset));
    if (!hasLost || step === 1) return;
    for (let at = 0; at < all.length; at += LIMITS.keysInOneRead)
      await this.restore(all.slice(at, at + LIMITS.keysInOneRead));
  }

  /** Tells whether any had to be written. One that cannot be read or written stays for the next check. */
  private async restore(revocations: readonly Revocation[]): Promise<boolean> {
    if (revocations.length === 0) return false;
    const keys = revocations.map(({ key }) => key);
    const stored = readEach(this.send, keys, this.isCluster);
    let hasLost = false;
    await Promise.allSettled(
      revocations.map(async (revocation, at) => {
        const { key, value, expiresAt, rewrite, writtenAt } = revocation;
        if (Number(await stored[at]) >= value) {
          const isOld = performance.now() - writtenAt >= LIMITS.recentRevocationMs;
          if (isOld && this.kept.get(key) === revocation) this.kept.delete(key);
          return;
        }
        await rewrite(this.send, expiresAt - performance.now());
        revocation.writtenAt = performance.now();
        hasLost = true;
      }),
    );
    return hasLost;
  }
}
