import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { Cluster, Redis } from "ioredis";
import { createCluster } from "redis";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { redisState } from "../../src/redis.js";
import { slotOf } from "../../src/state/redis-slots.js";
import { canStartRedis } from "../support/services.js";
import { basic, bearer, captureWarnings } from "../support/users.js";
import {
  closedAtEnd,
  host,
  serverOn,
  skipAhead,
  soon,
  startCluster,
  stopReplication,
  times,
} from "./topologies.js";

const CLIENTS = {
  async ioredis(port, options = {}) {
    const client = closedAtEnd(new Cluster([{ host, port }], options));
    await new Promise((ready) => client.once("ready", ready));
    return client;
  },
  "node-redis": (port, options = {}) =>
    closedAtEnd(createCluster({ rootNodes: [{ socket: { host, port } }], ...options })).connect(),
};
const NAMES = Object.keys(CLIENTS);
const MINUTE = 60_000;
const statuses = (responses) => responses.map(({ status }) => status).sort();

it.each(["app{:", "{}app:"])("refuses the prefix %s, under which no two keys share a slot", (prefix) => {
  expect(() => redisState(createCluster({ rootNodes: [] }), prefix)).toThrow("or no braces");
});

describe.skipIf(!canStartRedis())("a cluster", () => {
  const stops = [];
  let [primaries, replica] = [];
  beforeAll(async () => {
    ({ primaries, replica } = await startCluster((stop) => stops.push(stop)));
  }, 120_000);
  afterAll(() => {
    for (const stop of stops) stop();
  });
  const connect = (name, options) => CLIENTS[name](primaries[0].port, options);
  const keysByNode = (pattern) => Promise.all(primaries.map(({ admin }) => admin.keys(pattern)));
  const newPrefix = () => `${randomUUID()}:`;
  /** A user whose `revokeUser` lies in these slots. */
  const userIn = (prefix, from, to) =>
    Array.from({ length: 500 }, (_, at) => `user${at}`).find((user) => {
      const slot = slotOf(`${prefix}ended:${user}`);
      return slot >= from && slot < to;
    });

  it("puts each key in the slot that we work out", async () => {
    for (const key of ["", "cansec:ended:x", "{a}b", "a{b}{c}", "a{}{b}", "a{{b}}", "}a{b", "é{ü}"])
      expect(slotOf(key), key).toBe(await primaries[0].admin.cluster("KEYSLOT", key));
  });

  it("is named in the warning when a client for one Redis is pointed at it", async () => {
    const warnings = captureWarnings();
    const { store } = await serverOn(closedAtEnd(new Redis(primaries[0].port, host)));
    await expect(store.revocations("ann", ["id"])).rejects.toMatchObject({ statusCode: 503 });
    expect(warnings).toEqual([expect.stringContaining("It is a cluster")]);
  });

  it("shares logouts between both clients at once, under their keyPrefix, and spreads the keys", async () => {
    const keyPrefix = "app:";
    const servers = await times(2, async (at) => serverOn(await connect(NAMES[at], { keyPrefix })));
    await times(8, async (at) => {
      const [one, other] = at % 2 ? servers : servers.toReversed();
      const [token, otherDevice] = await times(2, () => one.logIn(`user${at}`));
      await other.me(token).expect(200);
      await one.logOut(token);
      await other.me(token).expect(401);
      await other.me(otherDevice).expect(200);
      await one.cansec.revokeUser(`user${at}`);
      await other.me(otherDevice).expect(401);
      await other.me(await one.logIn(`user${at}`)).expect(200);
      await one.me(basic(`user${at}`, "wrong")).expect(401);
    });
    for (const kind of ["ended", "wrong"])
      for (const keys of await keysByNode(`${keyPrefix}cansec:${kind}:*`)) expect(keys).not.toEqual([]);
  });

  it("lets ten of 40 parallel guesses through two servers, and every right password", async () => {
    const prefix = newPrefix();
    const servers = await times(2, async (at) => serverOn(await connect(NAMES[at]), prefix));
    const guesses = await times(40, (at) => servers[at % 2].me(basic("ann", "wrong")));
    expect(statuses(guesses)).toEqual([...Array(10).fill(401), ...Array(30).fill(429)]);
    expect(servers.flatMap(({ validate }) => validate.mock.calls)).toHaveLength(10);
    await times(30, (at) => servers[at % 2].logIn("bob"));
    // Ann's counters, with no place that is still taken.
    const reader = await connect("ioredis");
    for (const key of (await keysByNode(`${prefix}wrong:*`)).flat())
      expect([await reader.zcard(key), await reader.zcount(key, 0, "+inf")]).toEqual([10, 10]);
  });

  it("lets right passwords through when two servers contend for every counter", async () => {
    const [prefix, throttle] = [newPrefix(), { attempts: 1, loginAttempts: 1, addressAttempts: 1 }];
    const servers = await times(2, async (at) => serverOn(await connect(NAMES[at]), prefix, { throttle }));
    const answers = await times(20, (at) => servers[at % 2].me(basic(`user${at % 3}`)));
    expect(statuses(answers)).toEqual(Array(20).fill(200));
  });

  it("works with ioredis's auto-pipelining", async () => {
    const server = await serverOn(await connect("ioredis", { enableAutoPipelining: true }), newPrefix());
    const ended = await times(30, async (at) => {
      await server.store.revokeLogin(`user${at}`, "id", 0, MINUTE);
      return (await server.store.revocations(`user${at}`, ["id", "other"])).ids;
    });
    expect(ended).toEqual(Array(30).fill(["id"]));
  });

  describe.each(NAMES)("through %s", (name) => {
    // The first is how 1.0.0 ran on a cluster. The second is a single Redis's keys, moved into one.
    it.each(["{cansec}:", "cansec:"])("honours what earlier releases stored under %s", async (prefix) => {
      const [admin, client] = [await connect("ioredis"), await connect(name)];
      for (const file of readdirSync("fixtures/stored")) {
        const { sessionKey, options, logins, redis } = JSON.parse(
          readFileSync(`fixtures/stored/${file}`, "utf8"),
        );
        for (const [key, value] of Object.entries(redis)) await admin.set(prefix + key, value);
        const { me } = await serverOn(client, prefix, { sessionKey, ...options, validate: (id) => ({ id }) });
        for (const { token } of [logins.loggedOut, logins.revoked]) await me(bearer(token)).expect(401);
        for (const { token } of [logins.live, logins.afterRevocation]) await me(bearer(token)).expect(200);
        for (const key of Object.keys(redis)) await admin.del(prefix + key);
      }
    });

    it("keeps the names of 1.0.0's counters under a prefix with a hash tag", async () => {
      const prefix = `{${randomUUID()}}:`;
      const { me } = await serverOn(await connect(name), prefix, { throttle: { addressAttempts: 100 } });
      await me(basic("ann", "wrong")).expect(401);
      const keys = (await keysByNode(`${prefix}wrong:*`)).flat().map((key) => key.slice(prefix.length));
      expect(keys).toEqual(Array(3).fill(expect.stringMatching(/^wrong:[\w-]{22}$/)));
    });

    it("reads no replica, whatever the client prefers", async () => {
      const prefix = newPrefix();
      const user = userIn(prefix, 0, 5462);
      // CLUSTER SLOTS names a replica only once it has had a write.
      await (await connect("ioredis")).set(`${prefix}ended:${user}`, 1);
      await soon(async () =>
        expect(String(await primaries[0].admin.cluster("SLOTS"))).toContain(`,${replica.port},`),
      );
      const { store } = await serverOn(
        await connect(name, { scaleReads: "slave", useReplicas: true }),
        prefix,
      );
      await replica.admin.config("RESETSTAT");
      for (let at = 0; at < 6; at++) expect((await store.revocations(user, [])).upTo).toBe(1);
      expect(await replica.admin.info("commandstats")).not.toContain("mget");
    });

    it("goes on for the users of other nodes while one is frozen", async () => {
      captureWarnings();
      const prefix = newPrefix();
      const { store } = await serverOn(await connect(name), prefix);
      const [lucky, unlucky] = [userIn(prefix, 0, 5462), userIn(prefix, 10_924, 16_384)];
      const read = () => Promise.allSettled([unlucky, lucky].map((user) => store.revocations(user, [])));
      const outcomes = async () => (await read()).map(({ status }) => status);
      await read();
      primaries[2].child.kill("SIGSTOP");
      onTestFinished(() => primaries[2].child.kill("SIGCONT"));
      for (let round = 0; round < 2; round++) expect(await outcomes()).toEqual(["rejected", "fulfilled"]);
      primaries[2].child.kill("SIGCONT");
      await soon(async () => expect(await outcomes()).toEqual(["fulfilled", "fulfilled"]));
    });

    it.each(["primary", "replica"])("refuses a %s that evicts any key, until it is mended", async (kind) => {
      const warnings = captureWarnings();
      // All of our keys are on the first node, whose replica this is.
      const prefix = `{b}${newPrefix()}`;
      await (await connect("ioredis")).set(`${prefix}seen`, 1);
      await soon(async () =>
        expect(String(await primaries[0].admin.cluster("SLOTS"))).toContain(`,${replica.port},`),
      );
      const { admin, port } = kind === "primary" ? primaries[2] : replica;
      await admin.config("SET", "maxmemory-policy", "allkeys-lfu");
      onTestFinished(() => admin.config("SET", "maxmemory-policy", "noeviction"));
      const { me, logIn } = await serverOn(await connect(name), prefix);
      await me(basic("ann")).expect(503);
      expect(warnings).toEqual([
        expect.stringContaining(`${host}:${port} has the maxmemory-policy allkeys-lfu`),
      ]);
      await admin.config("SET", "maxmemory-policy", "volatile-lfu");
      await soon(() => logIn("ann"));
    });

    it("keeps answering while the one slot of a prefix with a hash tag migrates", async () => {
      const warnings = captureWarnings();
      const prefix = `{${name}-moving}:`;
      const slot = slotOf(prefix);
      const owner = Math.floor(slot / 5462);
      const [from, to] = [primaries[owner], primaries[owner === 1 ? 2 : 1]];
      const options = { throttle: { attempts: 4 } };
      const [one, other] = await times(2, async () => serverOn(await connect(name), prefix, options));
      const [live, revoked] = [await one.logIn("ann"), await one.logIn("bob")];
      await one.cansec.revokeUser("bob");
      const ended = [revoked];
      async function use() {
        const token = await one.logIn("bob");
        await other.me(token).expect(200);
        await one.logOut(token);
        await one.cansec.revokeUser("bob");
        ended.push(token);
        await other.me(live).expect(200);
        for (const each of ended) await other.me(each).expect(401);
        await other.me(basic("cat", "wrong")).expect(401);
      }
      async function move(count) {
        for (const key of await from.admin.cluster("GETKEYSINSLOT", slot, count))
          await from.admin.migrate(host, to.port, key, 0, 5000);
      }
      await use();
      const target = await to.admin.cluster("MYID");
      await to.admin.cluster("SETSLOT", slot, "IMPORTING", await from.admin.cluster("MYID"));
      await from.admin.cluster("SETSLOT", slot, "MIGRATING", target);
      onTestFinished(async () => {
        for (const { admin } of [from, to]) await admin.cluster("SETSLOT", slot, "STABLE");
      });
      for (const count of [0, 3, 100]) {
        await move(count);
        await use();
      }
      await one.me(basic("cat")).expect(429);
      expect(warnings).toEqual([]);
    });

    it("deletes what has ended from every node", async () => {
      const prefix = newPrefix();
      const { store } = await serverOn(await connect(name), prefix);
      await times(30, (at) => store.revokeLogin(`user${at}`, "id", 0, 1));
      skipAhead(MINUTE);
      await soon(async () => {
        await store.revocations("ann", []);
        expect((await keysByNode(`${prefix}*`)).flat()).toEqual([]);
      });
    });

    it("sees a logout while its slot is moving", async () => {
      const prefix = newPrefix();
      const [writer, reader] = await times(2, async () => serverOn(await connect(name), prefix));
      const user = userIn(prefix, 5462, 10_924);
      const [from, to, slot] = [primaries[1].admin, primaries[2].admin, slotOf(`${prefix}ended:${user}`)];
      await to.cluster("SETSLOT", slot, "IMPORTING", await from.cluster("MYID"));
      await from.cluster("SETSLOT", slot, "MIGRATING", await to.cluster("MYID"));
      try {
        await writer.store.revokeUser(user, MINUTE);
        expect(await to.keys(`${prefix}ended:*`)).toHaveLength(1);
        expect((await reader.store.revocations(user, ["id"])).upTo).toBeGreaterThan(0);
      } finally {
        for (const node of [from, to]) await node.cluster("SETSLOT", slot, "STABLE");
      }
    });
  });

  // Last, since the cluster is another one afterwards.
  it("loses no logout when a primary dies under load, ahead of its replica", async () => {
    captureWarnings();
    const prefix = newPrefix();
    const options = { topologyRefreshOnReconnectionAttemptStrategy: 100 };
    const stores = await times(
      2,
      async (at) => (await serverOn(await connect(NAMES[at], options), prefix)).store,
    );
    const confirmed = [];
    let isLoaded = true;
    const load = times(4, async (worker) => {
      for (let at = 0; isLoaded; at++) {
        const user = `user${worker}-${at}`;
        await stores[worker % 2].revokeLogin(user, "id", 0, 10 * MINUTE).then(
          () => confirmed.push(user),
          () => {},
        );
        await new Promise((resume) => setTimeout(resume, 10));
      }
    });
    onTestFinished(() => {
      isLoaded = false;
    });
    const more = (count, from = confirmed.length) =>
      soon(() => expect(confirmed.length).toBeGreaterThan(from + count));
    await stopReplication(replica);
    await more(100);
    const [had, replicated] = await times(2, (at) => [primaries[0], replica][at].admin.keys(`${prefix}*`));
    expect(had.length).toBeGreaterThan(replicated.length);
    primaries[0].child.kill("SIGKILL");
    await replica.admin.cluster("FAILOVER", "TAKEOVER");
    await more(100);
    isLoaded = false;
    await load;
    const { store } = await serverOn(await CLIENTS.ioredis(replica.port), prefix);
    await soon(async () => {
      const found = await Promise.all(confirmed.map((user) => store.revocations(user, ["id"])));
      expect(confirmed.filter((_user, at) => found[at].ids.length === 0)).toEqual([]);
    });
  });
});
