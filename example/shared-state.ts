import type { State } from "cansec";
import { redisState } from "cansec/redis";
import { RedisStore } from "connect-redis";
import { createClient } from "redis";

/** Lets several copies of the example share logouts, throttle counts and sessions. */
export async function connectRedis(url: string): Promise<{ state: State; store: RedisStore }> {
  const prefix = process.env.REDIS_PREFIX ?? "cansec-example:";
  // With no queue, the session store fails at once while Redis is away, and does not keep requests waiting.
  const client = createClient({ url, disableOfflineQueue: true });
  client.on("error", (error) => console.error(`Redis: ${error.message || error.code}`));
  await client.connect();
  return {
    state: redisState(client, { prefix }),
    store: new RedisStore({ client, prefix: `${prefix}session:` }),
  };
}
