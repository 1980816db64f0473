import { once } from "node:events";
import { createRequire } from "node:module";
import { connect, createServer } from "node:net";
import { createClient, createClientPool, RESP_TYPES } from "redis";
import { describe, expect, it, onTestFinished } from "vitest";
import { redisState } from "../../src/redis.js";
import { ownRedis } from "../support/processes.js";
import { canStartRedis } from "../support/services.js";
import { CLIENTS } from "../support/states.js";
import { basic, captureWarnings } from "../support/users.js";
import { closedAtEnd, host, serverOn, soon, times } from "./topologies.js";

const MINUTE = 60_000;

it("refuses what node-redis's legacy() gives", () => {
  expect(() => redisState(createClient().legacy())).toThrow("not what its legacy() gives");
});

/** A way to a port on which every answer is late. */
async function slowLink(port, ms) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host, noDelay: true });
    near
      .on("error", () => {})
      .on("close", () => far.destroy())
      .pipe(far);
    far.on("error", () => {}).on("data", (data) => setTimeout(() => near.write(data), ms));
  });
  await once(server.listen(0, host), "listening");
  onTestFinished(() => void server.close());
  return `redis://${host}:${server.address().port}`;
}

describe.skipIf(!canStartRedis())("one Redis", () => {
  async function start() {
    const redis = await ownRedis();
    return { ...redis, admin: closedAtEnd(await CLIENTS.ioredis(redis.url)) };
  }
  const pool = async (options) => closedAtEnd(await createClientPool(options).connect());
  /** A user with only the rights that the docs name. */
  async function limitedUser(admin, keys) {
    const rights =
      "info mget time eval get set del pttl pexpire zadd zrem zcard zrange zremrangebyscore".split(" ");
    await admin.acl("SETUSER", "app", "on", ">secret", `~${keys}`, ...rights.map((right) => `+${right}`));
    return { username: "app", password: "secret" };
  }

  it("is refused through node-redis 2, which only calls back", async () => {
    const redis2 = createRequire(createRequire(import.meta.url).resolve("acl"))("redis");
    const client = redis2.createClient((await start()).url);
    onTestFinished(() => client.end(true));
    expect(() => redisState(client)).toThrow("node-redis 4 or later");
  });

  it("works through a client shaped as node-redis 4's in legacyMode, where only v4 gives promises", async () => {
    const { url, admin } = await start();
    const v4 = closedAtEnd(await createClient({ url }).connect());
    const sendCommand = (command) => void v4.sendCommand(command);
    const server = await serverOn({ options: { legacyMode: true }, v4, sendCommand });
    const token = await server.logIn("ann");
    await server.me(token).expect(200);
    await server.logOut(token);
    await server.me(token).expect(401);
    expect(await admin.keys("cansec:ended:*")).toHaveLength(1);
  });

  it("is written under a pool's keyPrefix, and read where 1.0.0 wrote too", async () => {
    const { url, admin } = await start();
    const [shop, staff] = await times(2, async (at) => serverOn(await pool({ url, keyPrefix: `app${at}:` })));
    const token = await shop.logIn("ann");
    await shop.logOut(token);
    await staff.me(token).expect(200);
    expect((await admin.keys("*")).sort()).toEqual([
      expect.stringMatching(/^app0:cansec:ended:/),
      "app0:cansec:expiries",
    ]);
    await admin.mset(
      "cansec:ended:bob",
      "1798105415673883",
      "cansec:ended:bob:old",
      1,
      "app0:cansec:ended:bob",
      5,
    );
    expect(await shop.store.revocations("bob", ["old", "live"])).toEqual({
      upTo: 1798105415673883,
      ids: ["old"],
    });
  });

  it("works through a pool whose user may not leave its keyPrefix", async () => {
    const warnings = captureWarnings();
    const { url, admin } = await start();
    const server = await serverOn(
      await pool({ url, keyPrefix: "app:", ...(await limitedUser(admin, "app:*")) }),
    );
    await server.me(await server.logIn("ann")).expect(200);
    expect(warnings).toEqual([]);
  });

  it("works through a client that maps replies to other types", async () => {
    const { url } = await start();
    const mapping = { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String };
    const client = closedAtEnd(await CLIENTS["node-redis"](url)).withTypeMapping(mapping);
    const [one, other] = await times(2, () => serverOn(client));
    const token = await one.logIn("ann");
    await one.cansec.revokeUser("ann");
    await other.me(token).expect(401);
    await other.me(await one.logIn("ann")).expect(200);
  });

  it("gets back every recent revocation that it has lost, with the life that was left", async () => {
    const { url, admin } = await start();
    const { store } = await serverOn(closedAtEnd(await CLIENTS.ioredis(url)));
    await times(700, (at) => store.revokeLogin("ann", `id${at}`, 0, 10 * MINUTE));
    await store.revokeUser("ann", 20 * MINUTE);
    const stamp = await admin.get("cansec:ended:ann");
    await admin.flushall();
    expect(await store.revocations("ann", ["id0", "live"])).toEqual({ upTo: Number(stamp), ids: ["id0"] });
    await soon(async () => expect(await admin.keys("cansec:ended:*")).toHaveLength(701));
    expect(await admin.get("cansec:ended:ann")).toBe(stamp);
    expect(Number(await admin.get("cansec:ended:ann:id0")) - Date.now()).toBeCloseTo(10 * MINUTE, -5);
    await soon(async () => expect(await admin.zcard("cansec:expiries")).toBe(700));
  });

  describe.each(Object.keys(CLIENTS))("through %s", (name) => {
    it("recovers from a stall as a user who may not PING", async () => {
      captureWarnings();
      const { url, admin, redis } = await start();
      const options = { ...(await limitedUser(admin, "cansec:*")), enableReadyCheck: false };
      const server = await serverOn(closedAtEnd(await CLIENTS[name](url, options)));
      const token = await server.logIn("ann");
      redis.kill("SIGSTOP");
      await server.me(token).expect(503);
      redis.kill("SIGCONT");
      await soon(() => server.me(token).expect(200));
      await server.me(basic("ann", "wrong")).expect(401);
      await server.logOut(token);
      await server.me(token).expect(401);
    });

    // One a round trip, these would take longer than the timeout.
    it("passes 60 right passwords at once when it is slow", async () => {
      const client = closedAtEnd(await CLIENTS[name](await slowLink((await start()).port, 150)));
      await client.ping();
      const { me } = await serverOn(client, undefined, { timeout: 6000 });
      expect(await times(60, async () => (await me(basic("ann"))).status)).toEqual(Array(60).fill(200));
    });
  });

  it("recovers from a failure when it takes over half the deadline to answer", async () => {
    captureWarnings();
    const { port, admin } = await start();
    const client = closedAtEnd(await CLIENTS["node-redis"](await slowLink(port, 500)));
    const { store } = await serverOn(client);
    await admin.acl("SETUSER", "default", "-time");
    await expect(store.now()).rejects.toMatchObject({ statusCode: 503 });
    expect(await store.revocations("ann", [])).toEqual({ upTo: undefined, ids: [] });
  });
});
