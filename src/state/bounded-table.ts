import { createHash, randomBytes } from "node:crypto";
import { ExpiringMap } from "./expiring-map.js";

/** A table whose keys, once it is full, share a fixed number of slots. Sharing can only make it stricter. */
export class BoundedTable<Value> {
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
