import { messageOf, Unavailable } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { warn } from "../support/warnings.js";
import type { Driver, Send } from "./redis-clients.js";
import { inTime } from "./redis-deadline.js";
import { firstKeyOf } from "./redis-scripts.js";

/** A write that is tried until Redis confirms it, so doing it twice or late must do no harm. */
export type Write = (send: Send) => Promise<unknown>;

/** Sends commands with a deadline. Both clients would otherwise queue them for as long as Redis is unavailable. */
export class RedisConnection {
  /** The nodes whose last command failed. Each has its own probe, so that one does not hold up a whole cluster. */
  private readonly failing = new Map<string | undefined, { probe?: Promise<void> | undefined }>();
  private warnedAt = Number.NEGATIVE_INFINITY;
  private recoveredAt = Number.NEGATIVE_INFINITY;
  /** Writes that Redis has not confirmed, by name. */
  private readonly owed = new Map<string, Write>();
  private readonly paying = new Set<Write>();
  private retry: NodeJS.Timeout | undefined;

  /** `anyKey` is one that we may read. */
  constructor(
    private readonly driver: Driver,
    private readonly anyKey: string,
  ) {}

  get isFailing(): boolean {
    return this.failing.size > 0;
  }

  /** For a request. A failure is Unavailable, and a warning. */
  readonly ask: Send = (command) => this.askQuietly(command).catch((cause) => this.fail(cause));

  /** For work that no request waits for. */
  readonly askQuietly: Send = async (command) => {
    const key = firstKeyOf(command) ?? this.anyKey;
    if (this.isFailing) {
      const probe = this.probe(key);
      if (probe) await probe;
    }
    try {
      return await inTime(this.driver.send(command));
    } catch (error) {
      const node = this.driver.nodeOf?.(key);
      if (!this.failing.has(node)) this.failing.set(node, {});
      throw error;
    }
  };

  fail(cause: unknown): never {
    const message = `Redis failed: ${messageOf(cause)}.`;
    // A Redis that reads but does not write fails and recovers with every other request.
    if (performance.now() - this.warnedAt >= LIMITS.redisWarningGapMs) {
      this.warnedAt = performance.now();
      const isCluster = !this.driver.nodeOf && /^(?:MOVED|CROSSSLOT) /.test(messageOf(cause));
      warn(
        isCluster
          ? `${message} It is a cluster: give redisState() ioredis's Cluster or node-redis's createCluster().`
          : `${message} Requests that need it get 503 until it is back.`,
      );
    }
    throw new Unavailable(message, { cause });
  }

  /** Rejects like `ask`, but goes on trying afterwards. */
  async insist(name: string, write: Write, room: number): Promise<void> {
    try {
      await write(this.ask);
    } catch (error) {
      this.owe(name, write, room);
      throw error;
    }
  }

  /** Keeps a write for later, unless `room` are kept already. */
  owe(name: string, write: Write, room: number): void {
    if (this.owed.size < room || this.owed.has(name)) this.owed.set(name, write);
    this.retryLater();
  }

  owes(name: string): boolean {
    return this.owed.has(name);
  }

  private retryLater(): void {
    if (this.retry || this.owed.size === 0) return;
    this.retry = setTimeout(() => {
      this.retry = undefined;
      this.pay();
      this.retryLater();
    }, LIMITS.redisWaitMs).unref();
  }

  /**
   * All requests share one probe, so an outage adds about one command a second to the client's queue.
   * It is a read, since an ACL user may have no right to PING.
   */
  private probe(key: string): Promise<void> | undefined {
    const node = this.driver.nodeOf?.(key);
    const failure = this.failing.get(node);
    if (!failure) return undefined;
    failure.probe ??= inTime(this.driver.send(["mget", key]))
      .then(() => {
        this.failing.delete(node);
        // Not each time, or every refused request would send all the refused writes again.
        if (performance.now() - this.recoveredAt < LIMITS.redisWaitMs / 2) return;
        this.recoveredAt = performance.now();
        this.pay();
      })
      .finally(() => {
        failure.probe = undefined;
      });
    return failure.probe;
  }

  /** Nothing waits for it: a write that Redis goes on refusing must not hold up the reads. */
  private pay(): void {
    for (const [name, write] of this.owed) {
      if (this.paying.has(write)) continue;
      this.paying.add(write);
      write(this.askQuietly)
        .then(() => this.owed.get(name) === write && this.owed.delete(name))
        .catch(() => {})
        .finally(() => this.paying.delete(write));
    }
  }
}
