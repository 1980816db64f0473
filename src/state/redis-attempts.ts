import { LIMITS } from "../core/limits.js";
import type { Attempt, ThrottleDecision } from "../core/state.js";
import type { RedisConnection, Write } from "./redis-connection.js";
import type { RedisExpiries } from "./redis-expiries.js";
import type { RedisKeys } from "./redis-keys.js";
import { BEGIN, SETTLE, script } from "./redis-scripts.js";

type Counters = Attempt["counters"];

const [GO, BUSY] = [0, -1];

/**
 * The throttle's counts. On a cluster, each counter gives its place by itself, and an attempt that does not
 * get all of them gives the others back. No limit can be overrun that way either.
 */
export class RedisAttempts {
  /** Attempts that found a counter taken which other queues share. */
  private readonly contended = new WeakSet<Attempt>();

  constructor(
    private readonly redis: RedisConnection,
    private readonly keys: RedisKeys,
    private readonly expiries: RedisExpiries,
  ) {}

  async begin(attempt: Attempt): Promise<ThrottleDecision> {
    const groups = this.groupsOf(attempt);
    try {
      const turns = await this.askEach(attempt, groups);
      if (turns.includes(BUSY, 1)) this.contended.add(attempt);
      const given = groups.filter((_counters, at) => turns[at] === GO);
      // For the case that this server dies before it settles.
      if (given.length > 0) void this.expiries.schedule(this.keysOf(given.flat()), LIMITS.attemptLeaseMs);
      if (given.length === groups.length) return "go";
      await this.settlement(attempt, given, false)(this.redis.ask);
      const retryAfterMs = Math.max(...turns);
      return retryAfterMs > 0 ? { retryAfterMs } : "busy";
    } catch (error) {
      // Redis may have given the place, or may yet, with nobody here to use it.
      this.redis.owe(attempt.id, this.settlement(attempt, groups, false), LIMITS.owedAttempts);
      throw error;
    }
  }

  settle(attempt: Attempt, wasWrong: boolean): Promise<void> {
    const write = this.settlement(attempt, this.groupsOf(attempt), wasWrong);
    return this.redis.insist(attempt.id, write, LIMITS.owedAttempts);
  }

  private async askEach(attempt: Attempt, groups: readonly Counters[]): Promise<number[]> {
    const ask = async (counters: Counters): Promise<number> => {
      const limits = counters.map(({ limit }) => limit);
      const command = script(BEGIN, this.keysOf(counters), attempt.id, LIMITS.attemptLeaseMs, ...limits);
      return Number(await this.redis.ask(command));
    };
    if (!this.contended.has(attempt)) return Promise.all(groups.map(ask));
    // In one order, or rivals could each take a place that the other needs, again and again.
    const turns: number[] = [];
    for (const counters of groups) {
      turns.push(await ask(counters));
      if (turns.at(-1) !== GO) break;
    }
    return turns;
  }

  private settlement({ id, windowMs }: Attempt, groups: readonly Counters[], wasWrong: boolean): Write {
    // What one node has stored is not sent again for the sake of another, which would prolong a lock.
    const left = new Set(groups);
    return (send) =>
      Promise.all(
        [...left].map(async (counters) => {
          const keys = this.keysOf(counters);
          await send(script(SETTLE, keys, id, wasWrong ? windowMs : 0));
          if (wasWrong) void this.expiries.schedule(keys, windowMs);
          left.delete(counters);
        }),
      );
  }

  /** The counters that one script can reach. */
  private groupsOf({ counters }: Attempt): Counters[] {
    return this.keys.isCluster ? counters.map((counter) => [counter]) : [counters];
  }

  private keysOf(counters: Counters): string[] {
    return counters.map(({ key }) => this.keys.counter(key));
  }
}
