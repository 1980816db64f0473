import type { State } from "cansec";
import { redisState } from "cansec/redis";
import { RedisStore } from "connect-redis";
import { createClient } from "redis";

const WAIT_MS = 900;

/** A frozen Redis keeps its connections open, so only a timer ends the wait. Express answers with `status`. */
function inTime<T>(answer: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (cause?: unknown) =>
      reject(Object.assign(new Error("The session store is unavailable.", { cause }), { status: 503 }));
    const timer = setTimeout(fail, WAIT_MS);
    answer.then(resolve, fail).finally(() => clearTimeout(timer));
  });
}

/** Lets several copies of the example share logouts, throttle counts and sessions. */
export async function connectRedis(url: string): Promise<{ state: State; store: RedisStore }> {
  const prefix = process.env.REDIS_PREFIX ?? "cansec-example:";
  // With no queue, the session store fails at once while Redis is away, and does not keep requests waiting.
  const client = createClient({ url, disableOfflineQueue: true });
  client.on("error", (error) => console.error(`Redis: ${error.message || error.code}`));
  await client.connect();
  // The commands with which connect-redis serves a request.
  const sessionClient = {
    get: (key: string) => inTime(client.get(key)),
    set: (...args: Parameters<typeof client.set>) => inTime(client.set(...args)),
    expire: (key: string, seconds: number) => inTime(client.expire(key, seconds)),
    del: (keys: string[]) => inTime(client.del(keys)),
  };
  return {
    state: redisState(client, { prefix }),
    store: new RedisStore({ client: sessionClient as typeof client, prefix: `${prefix}session:` }),
  };
}
