import { Redis } from "ioredis";
import { describe, expect, it, onTestFinished } from "vitest";
import { redisState } from "../../src/redis.js";
import { ownRedis } from "../support/processes.js";
import { canStartRedis } from "../support/services.js";
import { CLIENTS } from "../support/states.js";
import { basic, captureWarnings } from "../support/users.js";
import { closedAtEnd, host, serverOn, skipAhead, soon, times } from "./topologies.js";

const MINUTE = 60_000;

describe.skipIf(!canStartRedis()).each(Object.keys(CLIENTS))("through %s", (name) => {
  async function start(...settings) {
    const warnings = captureWarnings();
    const { url, port } = await ownRedis(...settings);
    const connect = async () => closedAtEnd(await CLIENTS[name](url));
    const admin = closedAtEnd(new Redis(url));
    const server = async (options = {}) => serverOn(await connect(), undefined, options);
    return { admin, port, connect, server, warnings };
  }

  it.each(["volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"])(
    "keeps logouts and lockouts while the app's cache overflows a Redis with %s",
    async (policy) => {
      const { admin, server, warnings } = await start("--maxmemory", "4mb", "--maxmemory-policy", policy);
      // The first server would write a lost logout again, so it has a client that goes away.
      const client = await CLIENTS.ioredis(`redis://${host}:${admin.options.port}`);
      onTestFinished(() => client.disconnect());
      const first = await serverOn(client);
      const [loggedOut, revoked, live] = await times(3, (at) => first.logIn(`user${at}`));
      await first.logOut(loggedOut);
      await first.cansec.revokeUser("user1");
      await times(10, () => first.me(basic("victim", "wrong")).expect(401));
      const running = { id: "first", counters: [{ key: "one-at-a-time", limit: 1 }], windowMs: MINUTE };
      await first.store.beginAttempt(running);
      client.disconnect();

      // LFU prefers what is read, and the TTL policy what lasts longest.
      await admin.set("canary", 1, "EX", 3600);
      const page = "x".repeat(100_000);
      for (let at = 0; at < 2000 && (at < 400 || (await admin.keys("canary")).length > 0); at++) {
        await admin.set(`page:${at}`, page, "EX", 200 * 365 * 86_400);
        await admin.get(`page:${at}`);
      }
      expect(await admin.keys("canary")).toEqual([]);

      const { me, store, logIn } = await server();
      for (const token of [loggedOut, revoked]) await me(token).expect(401);
      await me(live).expect(200);
      await me(basic("victim")).expect(429);
      expect(await store.beginAttempt({ ...running, id: "second" })).toBe("busy");
      await logIn("ann");
      expect(warnings).toEqual([]);
    },
  );

  it.each(["allkeys-lru", "allkeys-lfu", "allkeys-random"])(
    "refuses %s from start-up until it is mended, with no need of CONFIG",
    async (policy) => {
      const { admin, server, warnings } = await start("--rename-command", "CONFIG", "SETTINGS");
      const token = await (await server()).logIn("ann");
      await admin.call("SETTINGS", "SET", "maxmemory-policy", policy);
      const { me, store, validate } = await server();
      const fix = expect.stringMatching(`${policy}.*Set it to volatile-lru or noeviction`);
      await soon(() => expect(warnings).toEqual([fix]));
      for (const headers of [token, basic("ann")]) await me(headers).expect(503);
      expect(validate).not.toHaveBeenCalled();
      await expect(store.revokeUser("bob", MINUTE)).rejects.toMatchObject({ statusCode: 503, message: fix });
      await admin.call("SETTINGS", "SET", "maxmemory-policy", "volatile-lru");
      await soon(() => me(token).expect(200));
      expect(warnings).toEqual([fix]);
    },
  );

  it("notices a policy that changes while it runs", async () => {
    const { admin, server } = await start();
    const { me, logIn } = await server();
    const token = await logIn("ann");
    await admin.config("SET", "maxmemory-policy", "allkeys-lru");
    skipAhead(MINUTE);
    await soon(() => me(token).expect(503));
  });

  it("refuses a user who may not see the policy, and names the right", async () => {
    const { admin, connect } = await start();
    const client = await connect();
    await client.ping();
    await admin.acl("SETUSER", "default", "-info");
    const { store } = await serverOn(client);
    await expect(store.revocations("ann", [])).rejects.toThrow("Add +info");
    await admin.acl("SETUSER", "default", "+info");
    await soon(() => store.revocations("ann", []));
  });

  it("refuses a client of a replica", async () => {
    const primary = await start();
    const { server } = await start("--replicaof", host, String(primary.port));
    await expect((await server()).store.revocations("ann", [])).rejects.toThrow("Connect it to the primary");
  });

  it("deletes logouts, counters and places once they have ended, and nothing sooner", async () => {
    const { admin, server } = await start();
    const { store } = await server();
    const attempt = (key, windowMs) => ({ id: key, counters: [{ key, limit: 5 }], windowMs });
    for (const each of [attempt("short", 1), attempt("long", 10 * MINUTE)]) {
      await store.beginAttempt(each);
      await store.settleAttempt(each, true);
    }
    await times(350, (at) => store.revokeLogin("ann", `id${at}`, 0, 1));
    await store.revokeUser("ann", 10 * MINUTE);
    // Each is on the schedule for now, though it lasts: by its first logout, and by 1.1.0's TTL.
    await store.revokeLogin("ann", "twice", 0, 10 * MINUTE);
    await admin.set("cansec:ended:ann:old", 1, "PX", 10 * MINUTE);
    for (const id of ["twice", "old"]) await store.revokeLogin("ann", id, 0, 1);
    // The place of a server that died, whose lease is over, and a logout that 1.1.0 has prolonged since.
    await admin.zadd("cansec:wrong:dead", -(Date.now() - 1000), "id");
    await admin.set("cansec:ended:ann:prolonged", Date.now() - 1000, "PX", 10 * MINUTE);
    await admin.zadd("cansec:expiries", 1, "wrong:dead", 1, "wrong:long", 1, "ended:ann:prolonged");
    skipAhead(MINUTE);
    const left = ["ended:ann:old", "ended:ann:prolonged", "ended:ann:twice", "wrong:long"];
    await soon(async () => {
      await store.revocations("ann", []);
      expect((await admin.keys("*")).sort()).toEqual(
        [...left, "ended:ann", "expiries"].map((key) => `cansec:${key}`).sort(),
      );
      expect((await admin.zrangebyscore("cansec:expiries", Date.now() + 5 * MINUTE, "+inf")).sort()).toEqual(
        left,
      );
      expect(await admin.zcard("cansec:expiries")).toBe(left.length);
    });
    expect(await admin.ttl("cansec:ended:ann:old")).toBe(-1);
  });

  it("stores a logout whose end cannot be scheduled yet, and deletes it all the same", async () => {
    const { admin, server } = await start();
    const { store } = await server();
    await admin.acl("SETUSER", "default", "resetkeys", "~cansec:ended:*", "~cansec:clock");
    await store.revokeLogin("ann", "id", 0, 1);
    expect(await admin.keys("*")).toEqual(["cansec:ended:ann:id"]);
    await admin.acl("SETUSER", "default", "allkeys");
    skipAhead(MINUTE);
    await soon(async () => {
      await store.revocations("ann", []);
      expect(await admin.keys("*")).toEqual([]);
    });
  });

  it("counts the wrong passwords that 1.1.0 stored, and takes their TTL away", async () => {
    const { admin, server } = await start();
    await admin.zadd("cansec:wrong:key", Date.now() + MINUTE, "one", Date.now() + MINUTE, "two");
    await admin.pexpire("cansec:wrong:key", MINUTE);
    const { store } = await server();
    const attempt = { id: "id", counters: [{ key: "key", limit: 3 }], windowMs: MINUTE };
    expect(await store.beginAttempt(attempt)).toBe("go");
    await store.settleAttempt(attempt, true);
    expect(await store.beginAttempt({ ...attempt, id: "next" })).toEqual({
      retryAfterMs: expect.any(Number),
    });
    expect(await admin.ttl("cansec:wrong:key")).toBe(-1);
    await soon(async () => expect(await admin.zscore("cansec:expiries", "wrong:key")).not.toBe(null));
  });
});

describe.skipIf(!canStartRedis())("ioredis", () => {
  it("is left for the app to connect, under lazyConnect", async () => {
    const client = closedAtEnd(new Redis((await ownRedis()).url, { lazyConnect: true }));
    redisState(client);
    await expect(client.connect()).resolves.toBe(undefined);
  });

  it("works with one warning where Redis has no INFO", async () => {
    const warnings = captureWarnings();
    const { url } = await ownRedis("--rename-command", "INFO", "");
    const { me, logIn } = await serverOn(closedAtEnd(new Redis(url, { enableReadyCheck: false })));
    await me(await logIn("ann")).expect(200);
    expect(warnings).toEqual([expect.stringContaining("does not show its maxmemory-policy")]);
  });
});
