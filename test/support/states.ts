import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { onTestFinished } from "vitest";
import { redisState } from "../../src/redis.js";
import { REDIS_URL } from "./services.js";

export const CLIENTS = {
  ioredis: async (url, options = {}) => new Redis(url, options),
  "node-redis": (url, options = {}) => createClient({ url, ...options }).connect(),
};

export const disconnect = (client) => (client.destroy ? client.destroy() : client.disconnect());

/** A client and a prefix for one test, whose keys go with it. */
export async function redisFor(name, options = {}) {
  const [client, prefix] = [await CLIENTS[name](REDIS_URL, options), `cansec-test:${randomUUID()}:`];
  const admin = new Redis(REDIS_URL);
  const keys = () => admin.keys(`*${prefix}*`);
  onTestFinished(async () => {
    for (const key of await keys()) await admin.del(key);
    for (const open of [client, admin]) disconnect(open);
  });
  return { client, prefix, admin, keys, state: redisState(client, { prefix }) };
}

export const STATES = [
  { name: "memory", skip: false, create: async () => undefined },
  ...Object.keys(CLIENTS).map((name) => ({
    name,
    skip: !REDIS_URL,
    create: async () => (await redisFor(name)).state,
  })),
];
