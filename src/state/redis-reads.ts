import { messageOf } from "../core/errors.js";
import type { Driver, Send } from "./redis-clients.js";
import type { RedisConnection } from "./redis-connection.js";
import { inTime } from "./redis-deadline.js";
import { type ReadKeys, sharingReads } from "./shared-reads.js";

const mget = (send: Send, keys: readonly string[]) => send(["mget", ...keys]) as Promise<unknown[]>;

/** A promise for each key. On a cluster, a node that is down fails only its own. */
export function readEach(send: Send, keys: readonly string[], isCluster: boolean): Promise<unknown>[] {
  if (!isCluster) {
    const all = mget(send, keys);
    return keys.map(async (_key, at) => (await all)[at]);
  }
  const reads = new Map([...new Set(keys)].map((key) => [key, mget(send, [key])]));
  return keys.map(async (key) => (await reads.get(key))?.[0]);
}

/** 1.0.0 left out a pool's `keyPrefix`, and the revocations that it stored so must still count. */
function withUnprefixedKeys(read: ReadKeys, send: Send, redis: RedisConnection): ReadKeys {
  let mayRead = true;
  return async (keys) => {
    // Not to a Redis that is failing, where it would wait in the client's queue.
    if (redis.isFailing) await read(keys.slice(0, 1));
    const readOld = async (): Promise<unknown[]> => {
      try {
        return mayRead ? await inTime(mget(send, keys)) : [];
      } catch (error) {
        if (!messageOf(error).startsWith("NOPERM")) redis.fail(error);
        // An ACL keeps this user within the prefix, so it stored nothing outside.
        mayRead = false;
        return [];
      }
    };
    const [values, old] = await Promise.all([read(keys), readOld()]);
    return values.map((value, at) => Math.max(Number(value ?? 0), Number(old[at] ?? 0)));
  };
}

/** Reads revocations for requests, in one round trip for all that arrive together. */
export function requestReads(
  redis: RedisConnection,
  { sendUnprefixed }: Driver,
  isCluster: boolean,
): ReadKeys {
  if (isCluster) {
    const shared = sharingReads(async (keys) => readEach(redis.ask, keys, true));
    return async (keys) => Promise.all(await shared(keys));
  }
  const read: ReadKeys = (keys) => mget(redis.ask, keys);
  return sharingReads(sendUnprefixed ? withUnprefixedKeys(read, sendUnprefixed, redis) : read);
}
