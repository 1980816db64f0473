/**
 * A bounded cache of what was put in lately. When its newer half is full, it forgets the older half. Unlike an LRU list,
 * it does no work on a read and none for each entry that it drops, which counts on the path of every request.
 */
export class RecentMap<Value, Key = string> {
  private newer = new Map<Key, Value>();
  private older = new Map<Key, Value>();
  private size = 0;

  constructor(
    private readonly maxEntries: number,
    private readonly maxSize = Number.POSITIVE_INFINITY,
  ) {}

  get(key: Key): Value | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: Key, value: Value, size = 0): void {
    if (size > this.maxSize / 2) return;
    if (this.newer.size >= this.maxEntries / 2 || this.size + size > this.maxSize / 2) {
      this.older = this.newer;
      this.newer = new Map();
      this.size = 0;
    }
    this.newer.set(key, value);
    this.size += size;
  }
}
