import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import supertest from "supertest";
import { describe, expect, it, vi } from "vitest";
import { ownRedis, runServer } from "../support/processes.js";
import { canStartRedis } from "../support/services.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, tokenOf } from "../support/users.js";

async function start() {
  const {
    redis,
    url,
    startAgain: startRedis,
  } = await ownRedis("--appendonly", "yes", "--appendfsync", "always");
  const processes = await Promise.all(
    ["ioredis", "node-redis"].map((CLIENT) =>
      runServer("test/support/redis-app.ts", { CLIENT, REDIS_URL: url }),
    ),
  );
  const servers = processes.map(({ url }) => supertest(url));
  const logIn = async (server, name = "ann") =>
    bearer(tokenOf(await server.get("/me").set(basic(name)).expect(200)));
  const all = (headers, status) =>
    Promise.all(servers.map((server) => server.get("/me").set(headers).expect(status)));
  return { redis, startRedis, servers, processes, logIn, all };
}

const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

describe.skipIf(!canStartRedis())("two servers on one Redis", () => {
  it("share logouts, revocations and throttle counts", async () => {
    const { servers, logIn, all } = await start();
    for (const [one, other] of [servers, servers.toReversed()]) {
      const [token, otherDevice] = [await logIn(one), await logIn(one)];
      await all(token, 200);
      await other.post("/logout").set(token).expect(200);
      await all(token, 401);
      await all(otherDevice, 200);
      await other.post("/revoke/ann").expect(200);
      await all(otherDevice, 401);
    }
    const tries = async () => (await servers[0].get("/public")).body + (await servers[1].get("/public")).body;
    const before = await tries();
    await Promise.all(
      Array.from({ length: 200 }, (_, at) => servers[at % 2].get("/me").set(basic("bob", "wrong"))),
    );
    expect((await tries()) - before).toBe(10);
    await all(basic("bob"), 429);
    await Promise.all(Array.from({ length: 25 }, () => all(basic("cat"), 200)));
  });

  it("answer 503 while it is dead, and recover with what was ended before and meanwhile", async () => {
    const { redis, startRedis, servers, processes, logIn, all } = await start();
    const [live, ended, ...endedMeanwhile] = await Promise.all([0, 0, 0, 1].map((at) => logIn(servers[at])));
    await servers[0].post("/logout").set(ended).expect(200);
    redis.kill("SIGKILL");
    await once(redis, "close");
    await Promise.all([live, ended, basic("ann")].map((headers) => all(headers, 503)));
    for (const [at, server] of servers.entries()) {
      await server.get("/public").expect(200);
      await server.post("/unawaited-logout").set(endedMeanwhile[at]).expect(200);
    }
    await Promise.all(servers.map((server) => server.post("/revoke/nobody").expect(503)));
    await startRedis();
    await soon(() => all(live, 200));
    for (const token of [ended, ...endedMeanwhile]) await all(token, 401);
    await all(basic("ann"), 200);
    for (const { output } of processes) expect(output()).toContain("get 503 until it is back");
  });

  it("answer 503 while it is frozen, and recover", async () => {
    const { redis, servers, logIn, all } = await start();
    const token = await logIn(servers[0]);
    redis.kill("SIGSTOP");
    for (let round = 0; round < 2; round++) await Promise.all([all(token, 503), all(basic("ann"), 503)]);
    await servers[1].get("/public").expect(200);
    redis.kill("SIGCONT");
    await sleep(50);
    await soon(() => all(token, 200));
  });
});

it.skipIf(!canStartRedis())(
  "answers 503 to the example's cookie while its Redis is frozen or dead",
  async () => {
    const { redis, url } = await ownRedis();
    const example = supertest((await runServer("example/express.ts", { REDIS_URL: url })).url);
    const cookie = cookieOf(await example.get("/me").set(basic("bob", "bob-password")).expect(200));
    for (const signal of ["SIGSTOP", "SIGKILL"]) {
      redis.kill(signal);
      await example.get("/me").set(cookie).expect(503);
      await example.get("/").expect(200);
    }
  },
);
