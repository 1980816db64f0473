import { Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { remember } from "../../support/remember.js";
import { Slots } from "../../support/slots.js";

/** Runs so many writes at once, in order. The others wait here, where they hold no connection. */
export class Lane {
  /** Those that run or wait. */
  size = 0;
  private readonly slots: Slots;
  /** Of the write that ended last. */
  private failure: Unavailable | undefined;

  constructor(width: number) {
    this.slots = new Slots(width);
  }

  async run<T>(write: () => Promise<T>): Promise<T> {
    const askedAt = performance.now();
    this.size++;
    const release = await this.slots.take(DIRECTORY_LIMITS.bulkWaitMs);
    try {
      if (!release) throw new Unavailable("the writes before this one take too long.");
      // Or each one in the queue would wait out its own deadline in turn.
      if (this.failure && performance.now() - askedAt > DIRECTORY_LIMITS.changeWaitMs / 2) throw this.failure;
      const result = await write();
      this.failure = undefined;
      return result;
    } catch (error) {
      this.failure = error instanceof Unavailable ? error : undefined;
      throw error;
    } finally {
      this.size--;
      release?.();
    }
  }
}

/** For each key, one write at a time. */
export class Lanes {
  private readonly lanes = new Map<string, Lane>();

  /** Callers give their keys in one order, so that none waits for another that waits for it. */
  async run<T>([key, ...others]: readonly string[], write: () => Promise<T>): Promise<T> {
    if (key === undefined) return write();
    const lane = remember(this.lanes, key, () => new Lane(1));
    try {
      return await lane.run(() => this.run(others, write));
    } finally {
      if (lane.size === 0 && this.lanes.get(key) === lane) this.lanes.delete(key);
    }
  }
}
