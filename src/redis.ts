import { checkOptions, STRING } from "./app-code/option-checks.js";
import { STORE, type State } from "./core/state.js";
import { RedisStore } from "./state/redis.js";
import { driverFor, type RedisClient } from "./state/redis-clients.js";
import { warn } from "./support/warnings.js";

export type { RedisClient };

export interface RedisStateOptions {
  /** Starts every key: `cansec:` by default. Servers share state when they share a prefix. */
  prefix?: string | undefined;
}

/**
 * Shares logouts and throttle counts between servers. The client stays yours to connect and to close.
 * It may be ioredis's or node-redis's, for one Redis, for Sentinel or for a cluster.
 * While a node has an `allkeys-*` eviction policy, which could lose a logout, requests that need Redis get 503.
 *
 * @example
 * const cansec = init({ sessionKey, validate, state: redisState(new Redis(process.env.REDIS_URL)) });
 */
export function redisState(client: RedisClient, options: RedisStateOptions | string = {}): State {
  const given = typeof options === "string" ? { prefix: options } : options;
  checkOptions("redisState()", given, { prefix: STRING }, warn);
  return { [STORE]: new RedisStore(driverFor(client), given.prefix ?? "cansec:") };
}
