import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import createRoz from "../../src/compat/roz/index.js";
import { LIMITS } from "../../src/core/limits.js";
import { ok, serve } from "../support/server.js";
import { as, expectStatuses, frameworks, login, outcome } from "./support.js";

const roz = createRoz();
const { grant, revoke, where, anyone } = roz;
const caller = (req) => req.user;
const isChief = (user, done) => done(null, user.chief === true);
const wrote = (user, id, done) => setImmediate(done, null, user.notes?.includes(id));
const answering = (answer) => (_req, done) => done(null, answer);

describe.each(frameworks)("roz on $name", (framework) => {
  const start = (build) => serve(framework, (app) => build(roz.wrap(app.use(login)), app));

  it("admits anyone on a grant, and nobody with no rule", async () => {
    const client = await start((rozed) => {
      rozed.get("/open", roz(grant(anyone)), ok);
      rozed.get("/shut", [[roz()], ok]);
    });
    await client.get("/open").expect(200);
    await client
      .get("/shut")
      .expect(403, "Forbidden")
      .expect("Content-Type", /text\/plain/);
  });

  it("takes a predicate's returned answer", async () => {
    const client = await start((rozed) => {
      rozed.post("/now", roz(grant((req) => req.user?.known)), ok);
      rozed.patch("/later", roz(grant(where(async (user) => user?.known, caller))), ok);
    });
    await expectStatuses(client, { "POST /now": 200, "PATCH /later": 200 }, as({ user: { known: true } }));
    await expectStatuses(client, { "POST /now": 403, "PATCH /later": 403 });
  });

  it("admits by either grant, until a revoke", async () => {
    const overQuota = (user, done) => done(null, user.removed > 3);
    const rule = roz(
      grant(where(wrote, caller, "id")),
      grant(where(isChief, caller)),
      revoke(where(overQuota, caller)),
    );
    const client = await start((rozed) => rozed.del("/notes/:id", rule, ok));
    await expectStatuses(
      client,
      { "DELETE /notes/1": 200, "DELETE /notes/2?id=1": 403 },
      as({ user: { notes: ["1"] } }),
    );
    await expectStatuses(client, { "DELETE /notes/2": 200 }, as({ user: { chief: true } }));
    await expectStatuses(client, { "DELETE /notes/2": 403 }, as({ user: { chief: true, removed: 4 } }));
  });

  it("does not let the client pick the value of a string accessor", async () => {
    const isLocked = (id, done) => done(null, id === "1");
    const client = await start((rozed) => {
      rozed.all("/granted", roz(grant(where(wrote, caller, "id"))), ok);
      rozed.all("/revoked", roz(grant(anyone), revoke(where(isLocked, "id"))), ok);
    });
    const author = as({ user: { notes: ["1"] } });
    await client
      .post("/granted")
      .set(author)
      .send({ id: "1" })
      .expect(403, /reads "id" from the route only/);
    await expectStatuses(client, { "/granted?id=1": 403, "/revoked?id=1": 403, "/revoked": 200 }, author);
  });

  it("reads string accessors from the lookin property", async () => {
    const checked = createRoz({ lookin: "clean" });
    const rule = checked(grant(checked.where((id, done) => done(null, id === 5), "id")));
    const client = await start((rozed) => rozed.get("/:id", rule, ok));
    await expectStatuses(client, { "/9": 200 }, as({ clean: { id: 5 } }));
    await expectStatuses(client, { "/5": 403 }, as({ clean: {} }));
    await client.get("/5").expect(500, /looks in req.clean, which is undefined/);
  });

  it.each([
    ["calls back with an error", (_req, done) => setImmediate(done, new Error("down"))],
    ["calls back with the word route", (_req, done) => done("route")],
    ["throws", () => JSON.parse("{")],
    ["rejects with nothing", (_req, _done) => Promise.reject()],
  ])("fails the request when a predicate %s", async (_name, predicate) => {
    const client = await start((rozed, app) => {
      rozed.get("/", roz(grant(anyone), revoke(predicate)), ok);
      app.get("/", ok);
    });
    await client.get("/").expect(500);
  });

  it("throws for a route with no rule, or with a handler before its rule", () => {
    const rozed = roz.wrap(framework.express());
    expect(() => rozed.get("/notes/:id", ok)).toThrow("Roz: route does not have a roz rule: get /notes/:id");
    expect(() => rozed.put("/a", [ok], roz(grant(anyone)), ok)).toThrow(/comes before the roz rule.*put \/a/);
  });
});

it("passes namespace on to an app that has it", () => {
  const app = { get() {}, namespace: vi.fn() };
  roz.wrap(app).namespace("/v1", ok);
  expect(app.namespace.mock.contexts).toEqual([app]);
});

it.each([[1], [{ id: 7 }]])("revokes on the truthy answer %j, which does not grant", async (answer) => {
  expect(await outcome(roz(grant(anyone), revoke(answering(answer))), {})).toEqual({ status: 403 });
  expect(await outcome(roz(grant(answering(answer))), {})).toEqual({ status: 403 });
});

it.each([
  ["named", (_req, done) => Boolean(setImmediate(done, null, false))],
  ["in a rest parameter", (...args) => Boolean(setImmediate(args[1], null, false))],
  ["given a default", (_req, done = () => {}) => Boolean(setImmediate(done, null, false))],
])("waits for a callback that is %s, whatever the function returns", async (_name, predicate) => {
  expect(await outcome(roz(grant(predicate)), {})).toEqual({ status: 403 });
});

it("fails a wrapper that never calls back", async () => {
  vi.useFakeTimers();
  const answer = outcome(roz(grant((..._args) => true)), {});
  vi.advanceTimersByTime(LIMITS.wrapperWaitMs);
  expect((await answer).message).toMatch(/expected to call back/);
});

it("goes on at once, and once, when a rule calls back twice", () => {
  const next = vi.fn();
  roz((_req, done) => [done(null, true), done(null, true)])({}, {}, next);
  expect(next.mock.calls).toEqual([[]]);
});

it("throws at once for what is no function or accessor", () => {
  expect(() => where("isChief")).toThrow("Non function passed to where: isChief");
  expect(() => where(isChief, 7)).toThrow(/accessor of where\(\) must be a string or a function/);
  expect(() => roz(grant(undefined))).toThrow(/argument of grant\(\) must be a function/);
  expect(() => roz.wrap(null)).toThrow(/takes an Express app/);
});

it("votes as roz 0.0.6 does, and asks the same rules in the same order", async () => {
  const original = createRequire(import.meta.url)("roz")();
  const step = fc.tuple(
    fc.constantFrom("grant", "revoke", "bare"),
    fc.constantFrom(true, false, null, 0),
    fc.boolean(),
  );
  async function run(module, steps) {
    const asked = [];
    const rules = steps.map(([kind, answer, isLate], index) => {
      const predicate = module.where(
        (value, done) => {
          asked.push(index);
          return isLate ? queueMicrotask(() => done(null, value)) : done(null, value);
        },
        () => answer,
      );
      return kind === "bare" ? predicate : module[kind](predicate);
    });
    return [await outcome(module(...rules), {}), asked];
  }
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 6 }), async (steps) => {
      expect(await run(roz, steps)).toEqual(await run(original, steps));
    }),
  );
});
