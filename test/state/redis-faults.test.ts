import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { STORE } from "../../src/core/state.js";
import { redisState } from "../../src/redis.js";
import { cuttableLink, ownRedis } from "../support/processes.js";
import { expressFramework } from "../support/server.js";
import { canStartRedis } from "../support/services.js";
import { loginSite } from "../support/site.js";
import { CLIENTS, disconnect } from "../support/states.js";
import { basic, bearer, captureWarnings, instance, tokenOf, USERS } from "../support/users.js";

const soon = (check) => vi.waitFor(check, { timeout: 15_000, interval: 50 });

describe.skipIf(!canStartRedis()).each(Object.keys(CLIENTS))("%s", (name) => {
  /** Two servers, of which `near` reaches Redis over a link that can be cut. */
  async function start(options = {}, ...settings) {
    const warnings = captureWarnings();
    const { port } = await ownRedis(...settings);
    const link = await cuttableLink(port);
    async function connectTo(kind, at) {
      const client = await CLIENTS[kind](`redis://127.0.0.1:${at}`);
      onTestFinished(() => disconnect(client));
      return client.on("error", () => {});
    }
    async function serverAt(at) {
      const client = await connectTo(name, at);
      const state = redisState(client);
      const cansec = instance({ state, ...options });
      const server = await loginSite(expressFramework("express5", express), cansec);
      const me = (headers) => server.get("/me").set(headers);
      const logIn = async (login) => bearer(tokenOf(await me(basic(login)).expect(200)));
      const logOut = (headers) => server.post("/logout").set(headers).expect(200);
      return { client, store: state[STORE], cansec, me, logIn, logOut };
    }
    const admin = await connectTo("ioredis", port);
    return { near: await serverAt(link.port), far: await serverAt(port), link, admin, warnings };
  }

  it("goes on with tokens and logouts when Redis is full, and refuses passwords without writing", async () => {
    const { near, far, admin, warnings } = await start();
    const [ann, bob, cat] = [await near.logIn("ann"), await near.logIn("bob"), await near.logIn("cat")];
    await admin.config("SET", "maxmemory", "1");
    for (const login of ["ann", "bob", "nobody"]) await near.me(basic(login, "wrong")).expect(503);
    expect(await admin.keys("*:wrong:*")).toEqual([]);
    await near.logOut(ann);
    await near.cansec.revokeUser("bob");
    for (const server of [near, far]) {
      for (const ended of [ann, bob]) await server.me(ended).expect(401);
      await server.me(cat).expect(200);
    }
    expect(warnings).toEqual([expect.stringContaining("OOM")]);
    await admin.config("SET", "maxmemory", "0");
    await near.logIn("ann");
  });

  it("goes on reading while Redis refuses writes, honours what it owes, and pays later", async () => {
    const { near, far, admin } = await start();
    const [ann, bob, cat] = [await near.logIn("ann"), await near.logIn("bob"), await near.logIn("cat")];
    await admin.config("SET", "min-replicas-to-write", "1");
    await near.logOut(ann);
    await expect(near.cansec.revokeUser("bob")).rejects.toMatchObject({ statusCode: 503 });
    await near.me(ann).expect(401);
    await near.me(bob).expect(503);
    await near.me(cat).expect(200);
    await admin.config("SET", "min-replicas-to-write", "0");
    for (const ended of [ann, bob]) await soon(() => far.me(ended).expect(401));
    await soon(() => near.me(bob).expect(401));
  });

  it("ends, with a late revokeUser, the logins from before the call and none since", async () => {
    const { near, far, link } = await start();
    const before = await near.logIn("ann");
    link.cut();
    await expect(near.cansec.revokeUser("ann")).rejects.toMatchObject({ statusCode: 503 });
    await sleep(1000);
    const since = await far.logIn("ann");
    link.mend();
    await soon(() => far.me(before).expect(401));
    await far.me(since).expect(200);
  });

  it("honours at once a revokeUser that is not awaited", async () => {
    const { store } = (await start()).near;
    const began = await store.now();
    void store.revokeUser("ann", 60_000);
    expect((await store.revocations("ann", [])).upTo).toBeGreaterThanOrEqual(began);
  });

  it("frees the place of an attempt that could not be settled, and counts it if it was wrong", async () => {
    const validate = (_login, password) => {
      site.link.cut();
      return password === "pw" && USERS.ann;
    };
    const site = await start({ validate });
    // A running attempt has a negative score.
    const kinds = async () => {
      const scores = (await site.admin.keys("*:wrong:*")).map((key) =>
        site.admin.zrange(key, 0, -1, "WITHSCORES"),
      );
      const members = (await Promise.all(scores)).map((reply) => reply.flat());
      return new Set(members.map(([, score]) => (Number(score) < 0 ? "running" : "wrong")));
    };
    await site.near.me(basic("ann", "wrong")).expect(503);
    expect(await kinds()).toEqual(new Set(["running"]));
    site.link.mend();
    await soon(async () => expect(await kinds()).toEqual(new Set(["wrong"])));
  });

  it("frees a place that Redis gave too late", async () => {
    const { near, admin } = await start();
    await admin.client("PAUSE", 60_000, "WRITE");
    await near.me(basic("ann")).expect(503);
    await admin.client("UNPAUSE");
    await soon(async () => expect(await admin.info("commandstats")).toContain("cmdstat_eval:calls=2,"));
    expect(await admin.keys("*")).toEqual([]);
  });

  it("gives the same place to an attempt that the client sends twice", async () => {
    const { store } = (await start()).near;
    const attempt = { id: "id", counters: [{ key: "key", limit: 1 }], windowMs: 1000 };
    expect([await store.beginAttempt(attempt), await store.beginAttempt(attempt)]).toEqual(["go", "go"]);
  });

  it("waits for Redis only twice for a password, so that two deadlines bound the request", async () => {
    const { near } = await start();
    await near.logIn("ann");
    const method = near.client.call ? "call" : "sendCommand";
    const send = near.client[method].bind(near.client);
    let [waits, unanswered] = [0, 0];
    vi.spyOn(near.client, method).mockImplementation((...command) => {
      // No request waits for the schedule.
      if (command.flat().includes("cansec:expiries")) return send(...command);
      if (unanswered++ === 0) waits++;
      return send(...command).finally(() => unanswered--);
    });
    await near.logIn("ann");
    expect(waits).toBe(2);
  });
});
