import { createRequire } from "node:module";
import fc from "fast-check";
import passport from "passport";
import { beforeEach, describe, expect, it, vi } from "vitest";
import type { Roles } from "../../src/compat/connect-roles-1/index.js";
import { ok, reply, serve } from "../support/server.js";
import { as, expectStatuses, frameworks, login, outcome } from "./support.js";

const member = (fields = {}) => as({ user: { id: "ann", ...fields } });

let roles: Roles;
beforeEach(async () => {
  vi.resetModules();
  roles = (await import("../../src/compat/connect-roles-1/index.js")).default;
});

describe.each(frameworks)("connect-roles 1 on $name", (framework) => {
  const start = (build) => serve(framework, (app) => build(app.use(login, roles)));
  const startWithActions = (...actions) =>
    start((app) => {
      for (const action of actions) app.get(`/${action}`, roles.can(action), ok);
    });
  const stopAnonymous = (user, action, stop) => {
    if (!user.isAuthenticated) stop(action === "anonymous");
  };

  it("grants by a list of roles, and by the request as `this`", async () => {
    roles
      .useAuthorisationStrategy((user, action) => user.roles?.includes(action) || null)
      .useAuthorisationStrategy("rename", function (user) {
        return user.id === this.params.who || null;
      });
    const client = await start((app) =>
      app.use("/desk", roles.is("staff")).get("/names/:who", roles.can("rename"), ok).get("/desk/keys", ok),
    );
    await expectStatuses(client, { "/names/ann": 200, "/names/bo": 403, "/desk/keys": 403 }, member());
    await expectStatuses(client, { "/desk/keys": 200 }, member({ roles: ["staff"] }));
    await client.get("/desk/keys").expect(403, "Forbidden");
  });

  it("opens an action to anonymous callers that is granted by name before they are stopped", async () => {
    roles.useAuthorisationStrategy("join", (user) => !user.isAuthenticated || null);
    roles.useAuthorisationStrategy((_user, action) => action === "browse" || null);
    roles.useAuthorisationStrategy(stopAnonymous);
    roles.useAuthorisationStrategy("post", () => true);
    const client = await startWithActions("anonymous", "join", "browse", "post");
    await expectStatuses(client, { "/anonymous": 200, "/join": 200, "/browse": 403, "/post": 403 });
    await expectStatuses(client, { "/anonymous": 403, "/join": 403, "/browse": 200, "/post": 200 }, member());
  });

  it("lets every other refusal undo an earlier grant", async () => {
    for (const action of ["post", "vote", "rate"]) roles.useAuthorisationStrategy(action, () => true);
    roles.useAuthorisationStrategy("vote", (_user, _action, stop) => stop(false));
    roles.useAuthorisationStrategy((user, action, stop) => (user.banned ? stop(false) : action !== "rate"));
    const client = await startWithActions("post", "vote", "rate");
    await expectStatuses(client, { "/post": 200, "/vote": 403, "/rate": 403 });
    await expectStatuses(client, { "/post": 403 }, member({ banned: true }));
  });

  it("refuses after stop(false), whatever is returned", async () => {
    roles.useAuthorisationStrategy((_user, _action, stop) => stop(false) ?? true);
    await expectStatuses(await startWithActions("post"), { "/post": 403 }, member());
  });

  it("fails on a promise, and does not let an earlier grant stand", async () => {
    roles.useAuthorisationStrategy(() => true).useAuthorisationStrategy(async () => false);
    await (await startWithActions("post")).get("/post").expect(500, /must answer at once/);
  });

  it("answers handlers and views, with a default user for anonymous callers", async () => {
    roles.setDefaultUser({ id: "nobody" });
    roles.useAuthorisationStrategy("sing", (user) => user.isAuthenticated);
    const answers = reply((req, { locals: { user } }) => [
      user.id,
      req.isAuthenticated,
      req.userCan("sing"),
      req.user.can("sing"),
      user.is("sing"),
    ]);
    const client = await start((app) => app.use(answers));
    await client.get("/").expect(["nobody", false, false, false, false]);
    await client.get("/").set(member()).expect(["ann", true, true, true, true]);
  });

  it("keeps an anonymous caller anonymous on a second run, and to Passport", async () => {
    const inner = framework.express().use(roles);
    inner.get("/bare", roles.isAuthenticated, ok).get("/called", roles.isAuthenticated(), ok);
    inner.get("/passport", (req, res) => res.sendStatus(req.isAuthenticated() ? 200 : 403));
    const client = await serve(framework, (app) => app.use(passport.initialize(), login, roles, inner));
    await expectStatuses(client, { "/bare": 403, "/called": 403, "/passport": 403 });
    await expectStatuses(client, { "/bare": 200, "/called": 200, "/passport": 200 }, member());
  });

  it("calls the failure handler, in which res.send takes a status", async () => {
    const client = await startWithActions("post");
    roles.setFailureHandler((_req, res) => res.send(403));
    await client.get("/post").expect(403, "Forbidden");
    roles.setFailureHandler((_req, res, action) => res.redirect(`/sorry?for=${action}`));
    await client.get("/post").expect(302).expect("Location", "/sorry?for=post");
  });

  it("says so when the middleware has not run", async () => {
    const client = await serve(framework, (app) => app.use(roles.isAuthenticated, ok));
    await client.get("/").expect(500, /include middleware/);
  });
});

it("prints each check when log is set", async () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  await outcome(roles.is("quiet"), {});
  roles.log = true;
  await outcome(roles.is("staff"), { user: { id: "ann" } });
  expect(log.mock.calls).toEqual([["Check Permission: ann.is('staff') -> false"]]);
});

it("throws at start-up for a strategy that is no function", () => {
  expect(() => roles.useAuthorisationStrategy("post")).toThrow(/a strategy must be a function/);
});

it("decides as connect-roles 1.0.1 does, but for a grant after stop(false)", async () => {
  const original = createRequire(import.meta.url)("connect-roles-1");
  // Strategies cannot be removed, so each takes its part from the request.
  const scopes = [[], ["x"], [], ["y"], ["x"], []];
  for (const module of [roles, original]) {
    for (const [index, scope] of scopes.entries()) {
      module.useAuthorisationStrategy(...scope, function (_user, _action, stop) {
        const [stopWith, vote] = this.parts[index];
        if (stopWith !== "no stop") stop(stopWith);
        return vote;
      });
    }
  }
  const part = fc.tuple(
    fc.constantFrom("no stop", "no stop", "no stop", true, false, undefined),
    fc.constantFrom(true, false, null, undefined, 1),
  );
  const parts = fc.tuple(...scopes.map(() => part));
  const property = fc.asyncProperty(parts, fc.constantFrom("x", "y", "z"), async (given, action) => {
    const mended = given.map(([stopWith, vote]) => [stopWith, stopWith === false ? null : vote]);
    const user = { id: "ann" };
    expect(await outcome(roles.can(action), { user, parts: given })).toEqual(
      await outcome(original.can(action), { user, parts: mended }),
    );
  });
  await fc.assert(property, { numRuns: 500 });
});
