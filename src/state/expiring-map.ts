const FIRST_SWEEP = 1024;
const SWEEP_GAP_MS = 1000;

/** A bounded map that never gives up a live entry: when it is full, it refuses a new key instead. */
export class ExpiringMap<Value> {
  private readonly entries = new Map<string, { value: Value; expires: number }>();
  private sweepAtSize = FIRST_SWEEP;
  private sweptAt = 0;

  constructor(private readonly capacity: number) {}

  /** True if it has no entry, not even one that has expired. */
  get isEmpty(): boolean {
    return this.entries.size === 0;
  }

  get(key: string): Value | undefined {
    const entry = this.entries.get(key);
    return entry && entry.expires > Date.now() ? entry.value : undefined;
  }

  /** Tells whether there was room. An entry's life is never shortened. */
  set(key: string, value: Value, keepMs: number): boolean {
    const now = Date.now();
    const known = this.entries.get(key);
    if (!known && !this.makeRoom(now)) return false;
    this.entries.set(key, { value, expires: Math.max(now + keepMs, known?.expires ?? 0) });
    return true;
  }

  delete(key: string): void {
    this.entries.delete(key);
  }

  private makeRoom(now: number): boolean {
    const { entries, capacity } = this;
    const isDue =
      entries.size < capacity
        ? entries.size >= this.sweepAtSize
        : Math.abs(now - this.sweptAt) >= SWEEP_GAP_MS;
    if (isDue) {
      for (const [key, { expires }] of entries) if (expires <= now) entries.delete(key);
      this.sweepAtSize = Math.max(FIRST_SWEEP, entries.size * 2);
      this.sweptAt = now;
    }
    return entries.size < capacity;
  }
}
