import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { createSentinel } from "redis";
import { expect, it, onTestFinished } from "vitest";
import { redisState } from "../../src/redis.js";
import { canStartRedis } from "../support/services.js";
import { captureWarnings } from "../support/users.js";
import { closedAtEnd, host, serverOn, skipAhead, soon, startSentinel, times } from "./topologies.js";

it.each([
  [{}, "needs failoverDetector: true"],
  [{ role: "slave", failoverDetector: true }, 'role: "slave"'],
  [{ role: "slave-master", failoverDetector: true }, 'role: "slave-master"'],
])("refuses an ioredis client that would read stale logouts: %j", (options, fix) => {
  const client = new Redis({ name: "main", sentinels: [{ host, port: 1 }], lazyConnect: true, ...options });
  expect(() => redisState(client)).toThrow(
    expect.objectContaining({ code: "CANSEC_BAD_OPTION", message: expect.stringContaining(fix) }),
  );
});

it.skipIf(!canStartRedis())("refuses a replica that would evict once it is promoted", async () => {
  captureWarnings();
  const { replica, sentinel } = await startSentinel();
  await replica.admin.config("SET", "maxmemory-policy", "allkeys-lru");
  const sentinels = [{ host, port: sentinel.port }];
  await soon(async () =>
    expect(String(await sentinel.admin.call("SENTINEL", "REPLICAS", "main"))).toContain("flags,slave,link-"),
  );
  const clients = [
    new Redis({ name: "main", sentinels, failoverDetector: true }),
    await createSentinel({ name: "main", sentinelRootNodes: sentinels, replicaPoolSize: 1 }).connect(),
  ];
  const servers = await times(2, (at) => serverOn(closedAtEnd(clients[at])));
  for (const { store } of servers) await expect(store.now()).rejects.toThrow(/replica.*allkeys-lru/);
  await replica.admin.config("SET", "maxmemory-policy", "volatile-lru");
  for (const { logIn } of servers) await soon(() => logIn("ann"));
});

it.skipIf(!canStartRedis())(
  "refuses a replica that the client could not see, once it is promoted",
  async () => {
    captureWarnings();
    const { replica, sentinel } = await startSentinel();
    await replica.admin.config("SET", "maxmemory-policy", "allkeys-lru");
    const client = await createSentinel({
      name: "main",
      sentinelRootNodes: [{ host, port: sentinel.port }],
    }).connect();
    const { store } = await serverOn(closedAtEnd(client));
    await store.now();
    await soon(() => sentinel.admin.call("SENTINEL", "FAILOVER", "main"));
    await soon(() => expect(client.getMasterNode().port).toBe(replica.port));
    skipAhead(60_000);
    await soon(() => expect(store.now()).rejects.toThrow("allkeys-lru"));
  },
);

it.skipIf(!canStartRedis())(
  "loses no logout in a planned failover under load, through any client",
  async () => {
    captureWarnings();
    const { primary, replica, sentinel } = await startSentinel();
    const [sentinels, common] = [[{ host, port: sentinel.port }], { name: "main", keyPrefix: "app:" }];
    const clients = [
      new Redis({ ...common, sentinels, failoverDetector: true }),
      await createSentinel({ ...common, sentinelRootNodes: sentinels, replicaPoolSize: 1 }).connect(),
    ];
    const servers = await times(2, (at) => serverOn(closedAtEnd(clients[at])));
    const kept = await servers[1].logIn("ann");
    const ended = [];
    let isLoaded = true;
    onTestFinished(() => {
      isLoaded = false;
    });
    const load = times(2, async (at) => {
      const { logIn, logOut, cansec } = servers[at];
      for (let round = 0; isLoaded; round++) {
        const name = `user${at}-${round}`;
        try {
          const token = await logIn(name);
          await (round % 2 ? logOut(token) : cansec.revokeUser(name));
          ended.push(token);
        } catch {
          // A 503 has promised nothing.
        }
        await sleep(100);
      }
    });
    await soon(() => expect(ended.length).toBeGreaterThan(6));
    await soon(() => sentinel.admin.call("SENTINEL", "FAILOVER", "main"));
    // The old primary goes on confirming writes that the new one never gets, until Sentinel demotes it.
    await soon(async () => expect((await primary.admin.role())[0]).toBe("slave"));
    isLoaded = false;
    await load;

    const fresh = await serverOn(closedAtEnd(new Redis({ host, port: replica.port, keyPrefix: "app:" })));
    for (const token of ended) await soon(() => fresh.me(token).expect(401));
    for (const server of servers) {
      await soon(() => server.me(kept).expect(200));
      const token = await soon(() => server.logIn("bob"));
      await server.logOut(token);
      for (const other of [fresh, ...servers]) await other.me(token).expect(401);
    }
  },
);
