import { LIMITS } from "../core/limits.js";
import type { Send } from "./redis-clients.js";
import type { RedisKeys } from "./redis-keys.js";
import { CLAIM, EXPIRE_COUNTER, EXPIRE_LOGIN, SCHEDULE, script } from "./redis-scripts.js";

const SWEEP_GAP_MS = 5000;
/** After this, another sweep takes the keys of one that has failed. */
const CLAIM_MS = 60_000;
const BATCH = 100;

/**
 * Does the work of TTLs, which would let Redis evict our keys. Each key holds its own end, so the schedule only says
 * when to look: a mistake in it can keep a key for longer, and never deletes one early.
 */
export class RedisExpiries {
  /** Names that the schedule may lack. */
  private readonly unscheduled = new Set<string>();
  private nextSweepAt = 0;

  constructor(
    private readonly send: Send,
    private readonly keys: RedisKeys,
  ) {}

  /** Never rejects: a key counts whether or not its end is known. */
  async schedule(keys: readonly string[], afterMs: number): Promise<void> {
    const names = keys.map((key) => key.slice(this.keys.prefix.length));
    try {
      await this.update(
        0,
        names.flatMap((name) => [name, Math.ceil(afterMs)]),
      );
    } catch {
      for (const name of names)
        if (this.unscheduled.size < LIMITS.owedRevocations) this.unscheduled.add(name);
    }
    this.sweepIfDue();
  }

  /** Traffic drives it, and no timer, so that a state which is out of use sends nothing. */
  sweepIfDue(): void {
    if (performance.now() < this.nextSweepAt) return;
    this.nextSweepAt = Number.POSITIVE_INFINITY;
    void this.sweep()
      .catch(() => {})
      .then(() => {
        this.nextSweepAt = performance.now() + SWEEP_GAP_MS;
      });
  }

  private async sweep(): Promise<void> {
    for (const late = [...this.unscheduled]; late.length > 0; ) {
      const names = late.splice(0, BATCH);
      await this.update(0, await this.expire(names));
      for (const name of names) this.unscheduled.delete(name);
    }
    for (;;) {
      const reply = await this.send(script(CLAIM, [this.keys.schedule], BATCH, CLAIM_MS));
      const [claim = 0, ...names] = (reply as unknown[]).map(String);
      if (names.length > 0) await this.update(claim, await this.expire(names));
      if (names.length < BATCH) return;
    }
  }

  /** Gives the name and the ms left of each key that stays. One whose node is down is tried again later. */
  private async expire(names: readonly string[]): Promise<(string | number)[]> {
    const waits = names.map(async (name) => {
      const key = this.keys.prefix + name;
      const command = script(this.keys.isCounter(key) ? EXPIRE_COUNTER : EXPIRE_LOGIN, [key]);
      const leftMs = await this.send(command).then(Number, () => CLAIM_MS);
      return leftMs > 0 ? [name, leftMs] : [];
    });
    return (await Promise.all(waits)).flat();
  }

  private update(claim: string | number, waits: readonly (string | number)[]): Promise<unknown> {
    return this.send(script(SCHEDULE, [this.keys.schedule], claim, ...waits));
  }
}
