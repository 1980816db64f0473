import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, vi } from "vitest";
import { before, ok, serve } from "../support/server.js";
import { cookieOf, loginSite } from "../support/site.js";
import { basic, bearer, instance, tokenOf, USERS } from "../support/users.js";

export function throttling(framework, state) {
  async function start(throttle, check = async (password) => password === "pw") {
    const tried = vi.fn(check);
    const validate = async (_login, password) =>
      (password === undefined || (await tried(password))) && USERS.ann;
    const cansec = instance({ state: await state.create(), validate, throttle });
    // It stands for the address that the framework has worked out.
    const setAddress = before((req) => Object.defineProperty(req, "ip", { value: req.headers["x-address"] }));
    const routes = (app) => app.get("/from", setAddress, cansec.validate, ok);
    const server = await loginSite(framework, cansec, { routes });
    const from = (address, login, password = "wrong") =>
      server.get("/from").set("X-Address", address).set(basic(login, password));
    return { server, tried, from };
  }
  const statuses = async (requests) => (await Promise.all(requests)).map(({ status }) => status);
  const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
  const slowly = (password) => sleep(15, password === "pw");

  it("answers 429 after ten wrong passwords, without asking validate, and lets tokens and sessions on", async () => {
    const { server, tried } = await start();
    const login = await server.get("/me").set(basic("ann"));
    for (let guess = 0; guess < 10; guess++) {
      const headers = { ...basic("ann", "wrong"), "X-Forwarded-For": `10.0.0.${guess}` };
      await server.get("/me").set(headers).expect(401);
    }
    const locked = await server
      .get("/me")
      .set(basic("ann"))
      .set(cookieOf(login))
      .expect(429, "toomanyattempts");
    expect(Number(locked.headers["retry-after"])).toBeGreaterThan(880);
    expect(Number(locked.headers["retry-after"])).toBeLessThanOrEqual(900);
    await server.post("/login").send({ username: "ann", password: "pw" }).expect(429);
    expect(tried).toHaveBeenCalledTimes(11);
    for (const other of [bearer(tokenOf(login)), cookieOf(login), basic("bob")]) {
      await server.get("/me").set(other).expect(200);
    }
  });

  it("gives no extra tries for another spelling of the login, or for a right password in between", async () => {
    const { from } = await start({ attempts: 6 });
    for (const login of ["ann", "ANN", " ann\t", "a nn", "ａｎｎ", "án\u200bn"]) {
      await from("10.0.0.1", "ann", "pw").expect(200);
      await from("10.0.0.1", login).expect(401);
    }
    await from("10.0.0.1", "Ann", "pw").expect(429);
    await from("10.0.0.2", "ann", "pw").expect(200);
  });

  it.each([
    ["2001:db8::1", "[2001:DB8:0:0:ffff::2]:80", "2001:db8:0:1::1"],
    ["10.0.0.1:5000", "::ffff:10.0.0.1", "::ffff:10.0.0.2"],
  ])("takes %s and %s for one address, and %s for another", async (first, same, other) => {
    const { from } = await start({ attempts: 1 });
    await from(first, "ann").expect(401);
    await from(same, "ann").expect(429);
    await from(other, "ann").expect(401);
  });

  it("limits one login from all addresses, and one address over all logins", async () => {
    const { from } = await start({ attempts: 1, addressAttempts: 3 });
    for (let at = 0; at < 10; at++) await from(`10.0.0.${at}`, "ann").expect(401);
    await from("10.0.1.1", "ann", "pw").expect(429);
    for (const login of ["bob", "cat"]) await from("10.0.0.1", login).expect(401);
    await from("10.0.0.1", "dan", "pw").expect(429);
    await from("10.0.0.2", "dan", "pw").expect(200);
  });

  it.each([
    ["no header", () => ({})],
    ["X-Forwarded-For", (at) => ({ "X-Forwarded-For": `203.0.113.${at}` })],
    ["a chain of proxies", (at) => ({ "X-Forwarded-For": `203.0.113.${at}, 10.0.0.9` })],
    ["another proxy's address", () => ({ "X-Forwarded-For": "127.0.0.1" })],
    [
      "X-Real-IP, beside a forged address",
      (at) => ({ "X-Real-IP": "203.0.113.7", ...(at < 100 && { "X-Forwarded-For": "203.0.113.7" }) }),
    ],
  ])(
    "lets others in after 100 strangers' typos through a private proxy that sends %s",
    async (_name, headersOf) => {
      const { from } = await start();
      for (let at = 0; at < 100; at++) await from("10.0.0.1", `stranger${at}`).set(headersOf(at)).expect(401);
      await from("10.0.0.1", "ann", "pw").set(headersOf(100)).expect(200);
    },
  );

  it.each([
    ["through a private proxy", "10.0.0.1", (at) => `198.51.100.${at}, 203.0.113.7`, "10.0.0.1"],
    ["from a public address", "203.0.113.7", (at) => `198.51.100.${at}`, "203.0.113.8"],
  ])(
    "stops one client's guesses over all usernames %s, whatever it forges",
    async (_name, address, forwarded, other) => {
      const { from } = await start({ attempts: 1 });
      const guess = (at) => from(address, `user${at}`).set("X-Forwarded-For", forwarded(at));
      for (let at = 0; at < 10; at++) await guess(at).expect(401);
      await guess(10).expect(429);
      await from(other, "ann", "pw").set("X-Forwarded-For", "203.0.113.8").expect(200);
    },
  );

  it("opens again when Retry-After has passed", async () => {
    const { from } = await start({ attempts: 1, minutes: 1 / 60 });
    await from("10.0.0.1", "ann").expect(401);
    await from("10.0.0.1", "ann", "pw").expect(429).expect("Retry-After", "1");
    await sleep(1010);
    await from("10.0.0.1", "ann", "pw").expect(200);
  });

  it("lets ten of 200 parallel guesses reach validate", async () => {
    const { from, tried } = await start(undefined, slowly);
    const answers = await statuses(times(200, () => from("10.0.0.1", "ann")));
    expect(answers.sort()).toEqual([...times(10, () => 401), ...times(190, () => 429)]);
    expect(tried).toHaveBeenCalledTimes(10);
  });

  it.each([0, 9])("passes 50 parallel right passwords after %i wrong ones", async (wrong) => {
    const { from } = await start(undefined, slowly);
    await statuses(times(wrong, () => from("10.0.0.1", "ann")));
    expect(await statuses(times(50, () => from("10.0.0.1", "ann", "pw")))).toEqual(times(50, () => 200));
  });

  it("does not count a validate that fails", async () => {
    const { from } = await start(
      { attempts: 1 },
      (password) => password === "pw" || Promise.reject(new Error("down")),
    );
    for (let at = 0; at < 2; at++) await from("10.0.0.1", "ann").expect(500);
    await from("10.0.0.1", "ann", "pw").expect(200);
  });

  it("can be turned off", async () => {
    const { from } = await start(false);
    expect(await statuses(times(12, () => from("10.0.0.1", "ann")))).toEqual(times(12, () => 401));
  });

  it.runIf(framework.trustProxy)(
    "counts by the forwarded address where the framework trusts the proxy",
    async () => {
      const cansec = instance({ state: await state.create(), throttle: { attempts: 1 } });
      const server = await serve(framework, (app) => app.get("/", cansec.validate, ok), {
        settings: framework.trustProxy,
      });
      const guess = (address) => server.get("/").set("X-Forwarded-For", address).set(basic("ann", "wrong"));
      await guess("10.0.0.1").expect(401);
      await guess("10.0.0.1").expect(429);
      await guess("10.0.0.2").expect(401);
    },
  );
}
