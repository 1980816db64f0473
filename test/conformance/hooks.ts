import { expect, it, vi } from "vitest";
import { answer, ok, reply, serve } from "../support/server.js";
import { basic, bearer, captureWarnings, init, instance, KEY, tokenOf, USERS } from "../support/users.js";

export function hooks(framework) {
  const site = (cansec) =>
    serve(framework, (app) => {
      app.use(cansec.validate, cansec.authorizer({ routes: [["GET", "/rule", "user.id === '1'"]] }));
      app.get("/rule", ok);
      app.get("/guard", cansec.restrictToRoles("admin"), ok);
    });

  it("lets onRefusal answer for logins, guards and rules", async () => {
    const onRefusal = ({ status, reason, message, rule }, req, res) =>
      answer(req, res, status, [reason, message, rule?.line].join());
    const server = await site(instance({ onRefusal }));
    await server
      .get("/guard")
      .set(bearer("x"))
      .expect(401, "invalid-token,invalidtoken,")
      .expect("WWW-Authenticate", 'Bearer error="invalid_token"');
    await server.get("/guard").set(basic("bob")).expect(403, "guard-failed,unauthorized,");
    await server.get("/rule").set(basic("bob")).expect(403, "condition-false,unauthorized,1");
  });

  it("lets onRefusal hand over to the framework's error handling", async () => {
    const onRefusal = ({ status, reason }, _req, _res, next) => {
      const error = Object.assign(new Error(reason), { status, statusCode: status });
      if (framework.isKoa || framework.isWeb) throw error;
      next(error);
    };
    await (await site(instance({ onRefusal }))).get("/guard").expect(401, "handled: unauthenticated");
  });

  it.each([
    ["calls next()", (_refusal, ...args) => args.at(-1)()],
    ["calls next() later", (_refusal, ...args) => new Promise(setImmediate).then(() => args.at(-1)())],
    ['calls next("route")', (_refusal, ...args) => args.at(-1)("route")],
    ["takes only the refusal", (_refusal) => {}],
    ["takes the response and never answers", (_refusal, _req, _res, _next) => {}],
  ])("gives the usual refusal when onRefusal %s", async (_name, onRefusal) => {
    const handler = vi.fn();
    captureWarnings();
    const cansec = instance({ onRefusal });
    const server = await serve(framework, (app) => {
      app.get("/", cansec.validate, cansec.restrictToRoles("admin"), reply(handler));
      if (framework.express) app.use(reply(handler));
    });
    await server.get("/").expect(401, "unauthenticated").expect("WWW-Authenticate", "Bearer");
    await Promise.all([
      server.get("/").set(basic("bob")).expect(403, "unauthorized"),
      server.get("/").set(bearer("x")).expect(401, "invalidtoken"),
    ]);
    expect(handler).not.toHaveBeenCalled();
  });

  it.runIf(framework.express && !framework.isNest)(
    "lets onRefusal answer from a callback, and outlives one that is too late",
    async () => {
      const [warnings, late] = [captureWarnings(), []];
      const onRefusal = (_refusal, req) => {
        const redirect = () => req.res.redirect("/login");
        if (req.query.late) late.push(redirect);
        else setImmediate(redirect);
      };
      const server = await serve(framework, (app) =>
        app.get("/", instance({ onRefusal }).restrictToLoggedIn, ok),
      );
      await server.get("/").expect(302);
      await server.get("/?late=1").expect(401, "unauthenticated");
      expect(late[0]).not.toThrow();
      expect(warnings).toEqual([expect.stringContaining("onRefusal neither answered")]);
    },
  );

  it("keeps the answer of an onRefusal that calls next() after it", async () => {
    const handler = vi.fn();
    const onRefusal = async (_refusal, ...args) => {
      const response = answer(args[0], args[1], 418, "no");
      await args.at(-1)();
      return response;
    };
    const cansec = instance({ onRefusal });
    const server = await serve(framework, (app) => app.get("/", cansec.restrictToLoggedIn, reply(handler)));
    await server.get("/").expect(418, "no");
    expect(handler).not.toHaveBeenCalled();
  });

  it("tells onDecision of every verdict, with no secret", async () => {
    const events = [];
    const server = await site(instance({ onDecision: (event) => events.push(event) }));
    await server.get("/guard?key=hush").set(basic("bob")).expect(403);
    const who = { method: "GET", path: "/guard", userId: "2", login: "bob", authMethod: "credentials" };
    expect(events.splice(0)).toEqual([
      { check: "validate", allowed: true, status: 200, reason: "authenticated", ...who },
      { check: "authorizer", allowed: true, status: 200, reason: "no-rule", ...who },
      { check: "restrictToRoles", allowed: false, status: 403, reason: "guard-failed", ...who },
    ]);
    await server.get("/rule").expect(403);
    await server.get("/rule").set(basic("bob", "wrong")).expect(401);
    expect(events).toMatchObject([
      { reason: "anonymous" },
      { reason: "condition-threw", rule: { line: 1 } },
      { reason: "wrong-credentials" },
    ]);
  });

  it.each([
    ["throws", () => JSON.parse("{")],
    ["rejects", async () => JSON.parse("{")],
    ["edits the event", (event) => Object.assign(event, { allowed: true, status: 200 }).nothing.here],
  ])("keeps the verdict when onDecision %s", async (_name, onDecision) => {
    const warnings = captureWarnings();
    const server = await site(instance({ onDecision }));
    await server.get("/guard").set(basic("bob")).expect(403);
    await server.get("/guard").set(basic("ann")).expect(200);
    expect(warnings).toEqual([expect.stringContaining("onDecision failed")]);
  });

  it("prints each attempt with debug, and no password, token or key", async () => {
    const print = vi.spyOn(console, "error").mockImplementation(() => {});
    const server = await site(
      instance({ debug: true, validate: (login, password) => password !== "bad-word" && USERS[login] }),
    );
    const token = tokenOf(await server.get("/guard").set(basic("ann", "good-word")));
    await server.get(`/guard?token=${token}`).set(bearer(token));
    await server.get("/guard").set(basic("ann", "bad-word"));
    const output = print.mock.calls.join("\n");
    for (const text of ['authenticated as "ann" by credentials', "by token", "401 wrong-credentials"])
      expect(output).toContain(text);
    for (const secret of ["-word", token, KEY]) expect(output).not.toContain(secret);
  });

  it.each([
    ["at once", (req) => USERS[req.headers["x-user"]]],
    ["as a promise", async (req) => USERS[req.headers["x-user"]]],
  ])("takes the user that userFrom gives %s, with or without validate", async (_name, userFrom) => {
    const cansec = init({ userFrom });
    const name = reply((req) => cansec.getUser(req).name);
    const server = await serve(framework, (app) => {
      app.get("/guard", cansec.restrictToRoles("admin"), name);
      app.get("/rule", cansec.authorizer({ routes: [["GET", "*", true, "user.id === '1'"]] }), name);
      app.get("/both", cansec.validate, cansec.restrictToRoles("admin"), name);
    });
    for (const path of ["/guard", "/rule", "/both"]) {
      await server
        .get(path)
        .set("X-User", "ann")
        .set(bearer("the other authenticator's"))
        .expect(200, '"ann"');
      await server.get(path).set("X-User", "bob").expect(403);
      await server.get(path).expect(401);
    }
  });
}
