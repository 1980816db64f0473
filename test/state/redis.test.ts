import express from "express";
import jwt from "jsonwebtoken";
import { describe, expect, it, vi } from "vitest";
import { redisState } from "../../src/redis.js";
import { expressFramework } from "../support/server.js";
import { REDIS_URL } from "../support/services.js";
import { cookieOf, loginSite } from "../support/site.js";
import { CLIENTS, redisFor } from "../support/states.js";
import { advanceClock, basic, bearer, instance, KEY, now, tokenOf } from "../support/users.js";

const site = (cansec) => loginSite(expressFramework("express5", express), cansec);

it.each([undefined, "redis://127.0.0.1", Promise.resolve()])(
  "names what it takes in place of %s",
  (client) => {
    expect(() => redisState(client)).toThrow("takes an ioredis or node-redis client");
  },
);

describe.skipIf(!REDIS_URL).each(Object.keys(CLIENTS))("%s", (name) => {
  it("gives no key a TTL, and keeps a logout for as long as its token lasts", async () => {
    const { state, keys, admin, prefix } = await redisFor(name);
    const cansec = instance({ state, throttle: { addressAttempts: 100 } });
    const server = await site(cansec);
    const token = jwt.sign({ sub: "ann", exp: now() + 900_000 }, KEY);
    await server.post("/logout").set(bearer(tokenOf(await server.get("/me").set(bearer(token)))));
    await server.get("/me").set(basic("bob", "wrong"));
    await cansec.revokeUser("ann");
    const names = (await keys()).sort().map((key) => key.slice(prefix.length));
    expect(names).toEqual([
      // One for the user whose id is "ann", and one for the id of the user who has that name.
      "ended:0_ktk0iV8H3Vn4hwqL3jrA",
      expect.stringMatching(/^ended:RA4RQxi0mY1mDCRyxQO-0g:[\w-]{22}$/),
      "ended:xpC-yjUvPwQQ-Gpp7kRMfg",
      "expiries",
      ...Array(3).fill(expect.stringMatching(/^wrong:[\w-]{22}$/)),
    ]);
    for (const key of await keys()) expect(await admin.ttl(key)).toBe(-1);
    const secondsTo = (end) => (Number(end) - Date.now()) / 1000;
    expect(secondsTo(await admin.get(prefix + names[1]))).toBeCloseTo(900_060, -2);
    const due = await Promise.all(names.map((key) => admin.zscore(`${prefix}expiries`, key)));
    const about = (seconds) => expect.closeTo(seconds, -2);
    expect(due.map((end) => end && secondsTo(end))).toEqual([
      null,
      about(900_060),
      null,
      null,
      ...Array(3).fill(about(900)),
    ]);
  });

  it("takes one round trip for a token, with a cookie beside it too, and none for an anonymous request", async () => {
    const { state, client } = await redisFor(name);
    const server = await site(instance({ state }));
    const login = await server.get("/me").set(basic("ann"));
    const sent = vi.spyOn(client, client.call ? "call" : "sendCommand");
    await server.get("/public").expect(200);
    await server
      .get("/me")
      .set(bearer(tokenOf(login)))
      .set(cookieOf(login))
      .expect(200);
    expect(sent).toHaveBeenCalledOnce();
  });

  it("revokes a login that began on a server whose clock runs fast", async () => {
    const cansec = instance({ state: (await redisFor(name)).state });
    const server = await site(cansec);
    advanceClock(60);
    const token = tokenOf(await server.get("/me").set(basic("ann")));
    vi.useRealTimers();
    await cansec.revokeUser("ann");
    await server.get("/me").set(bearer(token)).expect(401);
  });

  it("shares within a prefix and nothing beyond it, under the client's own prefix too", async () => {
    const { state, client, prefix, keys } = await redisFor(name, { keyPrefix: "app:" });
    const states = [state, redisState(client, prefix), redisState(client, `${prefix}other:`)];
    const [one, same, other] = await Promise.all(states.map((each) => site(instance({ state: each }))));
    const token = bearer(tokenOf(await one.get("/me").set(basic("ann"))));
    await one.post("/logout").set(token);
    await same.get("/me").set(token).expect(401);
    await other.get("/me").set(token).expect(200);
    expect((await keys()).sort()).toEqual([
      expect.stringMatching(`^app:${prefix}ended:`),
      `app:${prefix}expiries`,
    ]);
  });
});
