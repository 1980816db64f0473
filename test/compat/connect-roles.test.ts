import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import ConnectRoles from "../../src/compat/connect-roles/index.js";
import { before, ok, reply, serve } from "../support/server.js";
import { as, expectStatuses, frameworks, login, outcome } from "./support.js";

const Original = createRequire(import.meta.url)("connect-roles");
const passport = before((req) => Object.assign(req, { isAuthenticated: () => Boolean(req.user) }));
const job = (name) => as({ user: { id: "ann", job: name } });

function newsroom(options) {
  const roles = new ConnectRoles(options);
  roles.use((req, action) => (req.user ? undefined : action === "read"));
  roles.use("publish", (req) => req.user.job === "editor" || null);
  roles.use((req) => req.user.job === "chief" || null);
  return roles;
}

describe.each(frameworks)("connect-roles on $name", (framework) => {
  const start = (roles, build) =>
    serve(framework, (app) => build(app.use(login, passport, roles.middleware())));

  it.each([false, true])("lets the first true or false decide, with async %s", async (async) => {
    const roles = newsroom({ async });
    const client = await start(roles, (app) => {
      for (const action of ["read", "publish"]) app.get(`/${action}`, roles.can(action), ok);
      app.get("/chief", roles.is("chief"), ok).get("/me", roles.isAuthenticated(), ok);
    });
    await expectStatuses(client, { "/read": 200, "/publish": 403, "/chief": 403, "/me": 403 });
    await expectStatuses(client, { "/publish": 200, "/chief": 403, "/me": 200 }, job("editor"));
    await expectStatuses(client, { "/publish": 200, "/chief": 200 }, job("chief"));
    await client.get("/chief").expect(403, "Forbidden");
  });

  it("goes on to the next route with .here", async () => {
    const roles = newsroom();
    const client = await start(roles, (app) =>
      app
        .get(
          "/",
          roles.can("publish").here,
          reply(() => 1),
        )
        .get(
          "/",
          roles.isAuthenticated().here,
          reply(() => 2),
        )
        .get(
          "/",
          reply(() => 3),
        ),
    );
    await client.get("/").set(job("editor")).expect("1");
    await client.get("/").set(job("cook")).expect("2");
    await client.get("/").expect("3");
  });

  it.each([false, true])("answers handlers and views with a boolean, with async %s", async (async) => {
    const answers = reply((req, { locals }) => [
      [req.userCan("publish"), req.user.can("publish"), locals.userCan("publish"), locals.isAuthenticated()],
      [req.userIs("chief"), locals.user.is("chief"), locals.userIs("chief")],
    ]);
    const client = await start(newsroom({ async }), (app) => app.get("/", answers));
    await client
      .get("/")
      .set(job("editor"))
      .expect([
        [true, true, true, true],
        [false, false, false],
      ]);
  });

  it("finds the user under another name", async () => {
    const roles = new ConnectRoles({ userProperty: "member" });
    const client = await start(roles, (app) => app.use(reply((_req, { locals }) => locals.member.can("x"))));
    await client
      .get("/")
      .set(as({ member: {} }))
      .expect(200, "false");
  });

  it.each([
    ["edit :id for $team by @who", "edit 7 for red by bo"],
    ["posts:edit", "posts:edit"],
    ["post:id", "post7"],
    ["admin@who", "admin@who"],
    ["$absent [:absent]", "$absent "],
    ["own [req.user.id] [ $team ]", "own ann red"],
    ["\\:id \\[x]", ":id [x]"],
  ])("gives the failure handler %s as %s", async (action, filled) => {
    const roles = new ConnectRoles({ failureHandler: (_req, res, refused) => res.status(418).json(refused) });
    const client = await start(roles, (app) => app.post("/:id", roles.can(action), ok));
    await client.post("/7?team=red").set(job("cook")).send({ who: "bo" }).expect(418, JSON.stringify(filled));
  });

  it("runs no code, and reads no secret, from an action that the client wrote", async () => {
    const client = await start(newsroom(), (app) => app.use(reply((req) => req.userCan(req.query.action))));
    for (const action of ["[globalThis.ranAnAction = 'read']", "[req.res.req.method]"])
      await client
        .get("/")
        .query({ action })
        .expect(500, /brackets take only request data/);
    expect(globalThis.ranAnAction).toBeUndefined();
  });

  it("does not pass over a promise, in a guard without async or in userCan", async () => {
    const [sync, async] = [false, true].map((async) => {
      const roles = new ConnectRoles({ async });
      roles.use("fail", () => Promise.reject());
      roles.use(async () => false);
      roles.use(() => true);
      return roles;
    });
    const client = await start(async, (app) =>
      app
        .get("/sync", sync.can("x"), ok)
        .get("/sync-fail", sync.can("fail"), ok)
        .get("/async", async.can("x"), ok)
        .get("/async-fail", async.can("fail"), ok)
        .get(
          "/if",
          reply((req) => (req.userCan("x") ? "in" : "out")),
        ),
    );
    await expectStatuses(client, { "/sync-fail": 500, "/async": 403, "/async-fail": 500 });
    await client.get("/sync").expect(500, /Pass \{ async: true \}/);
    await client.get("/if").expect(500, /await roles.test/);
    await expect(async.test({}, "x")).resolves.toBe(false);
  });

  it.each([
    ["the whole path", "/v1/files/:name", {}],
    ["the path below a router", "/files/:name", {}],
    ["a relative path", "/files/:name", { matchRelativePaths: true }],
    ["a path, with async", "/v1/files/:name", { async: true }],
  ])("refuses by %s, however it is spelt", async (_name, path, options) => {
    const roles = new ConnectRoles(options);
    const vote = (req) => (req.params.name === "pay" ? false : null);
    roles.use("open", path, options.async ? async (req) => vote(req) : vote);
    roles.use(() => true);
    const client = await start(roles, (app) =>
      app.use("/v1", framework.express.Router().use(roles.can("open"), ok)),
    );
    await expectStatuses(client, {
      "/v1/files/menu": 200,
      "/v1/files/pay": 403,
      "/v1/files/%70ay": 403,
      "/v1/FILES/pay/?x=1": 403,
      "/v1/%66iles/pay": 403,
      "/v1/files/x/../pay": 400,
    });
  });

  it("grants by a path only where the router goes, and leaves the route's parameters alone", async () => {
    const roles = new ConnectRoles();
    roles.use("edit", "/people/:who", (req) => req.params.who === req.user.id);
    const client = await start(roles, (app) =>
      app.get(
        "/:kind/:id",
        roles.can("edit"),
        reply((req) => req.params),
      ),
    );
    await client.get("/people/ann").set(job("cook")).expect(200, { kind: "people", id: "ann" });
    await expectStatuses(client, { "/people/bo": 403, "/pets/ann": 403, "/%70eople/ann": 403 }, job("cook"));
  });

  it("says what is missing without Passport", async () => {
    const client = await serve(framework, (app) => app.use(newsroom().isAuthenticated(), ok));
    await client.get("/").expect(500, /Expected req.isAuthenticated to be a function/);
  });
});

it.each([[[]], [[1, 2, 3, 4]], [["x"]], [[1, ok]], [["/x", ok]], [["x", 1, ok]]])(
  "throws the original's error for use(...%j)",
  (args) => {
    const [ours, theirs] = [ConnectRoles, Original].map((Roles) => {
      try {
        return new Roles().use(...args);
      } catch (error) {
        return String(error);
      }
    });
    expect(ours).toBe(theirs);
    expect(ours).toContain("Error");
  },
);

it("decides as connect-roles 3.1.2 does, with the same captures", async () => {
  const action = fc.constantFrom("x", "y", "x 7");
  const path = fc.constantFrom(
    "/a",
    "/a/:p",
    "/a/:p?",
    "/a/*",
    "/:p+",
    "/a/:p*",
    "/a/(\\d+)",
    "/(a|b)/*",
    "/a/:p(\\d+)",
    "/:p(a|b)+",
  );
  const strategy = fc.tuple(
    fc.oneof(fc.tuple(), fc.tuple(action), fc.tuple(action, path), fc.tuple(action, path)),
    fc.constantFrom(true, false, null, undefined, 1),
  );
  const url = fc.constantFrom("/a", "/A", "/a/b", "/a/12", "/b/a", "/a/b/c");
  async function run(Roles, async, strategies, asked, target) {
    const roles = new Roles({ async });
    const seen = [];
    for (const [index, [args, vote]] of strategies.entries()) {
      roles.use(...args, ({ params }) => {
        seen.push([index, params.p, params[0], params[1], params.id]);
        return async ? Promise.resolve(vote) : vote;
      });
    }
    const req = { url: target, path: target, params: { id: "7" }, app: { path: () => "" } };
    return [await outcome(roles.can(asked), req), seen];
  }
  const asked = fc.constantFrom("x", "y", "x :id");
  await fc.assert(
    fc.asyncProperty(fc.boolean(), fc.array(strategy), asked, url, async (...given) => {
      expect(await run(ConnectRoles, ...given)).toEqual(await run(Original, ...given));
    }),
    { numRuns: 400 },
  );
});
