import { pathToFileURL } from "node:url";
import { expect, it } from "vitest";
import { fixture } from "../support/rules.js";
import { before, ok, serve } from "../support/server.js";
import { basic, captureWarnings, instance } from "../support/users.js";

const PEOPLE = { ann: { id: "1", roles: { admin: true } }, bob: { id: "2", roles: {} } };

/** An app that answers 200 to whatever the middleware lets through. */
export function behind(framework, middleware, options = {}) {
  return serve(
    framework,
    (app) => {
      app.use(middleware);
      if (framework.express || framework.isKoa) app.use(ok);
      else for (const verb of ["head", "get", "post", "put", "delete", "options"]) app[verb]("/*", ok);
    },
    options,
  );
}

export function authorizer(framework) {
  const site = (routes, options = {}) => {
    const cansec = instance({}, PEOPLE);
    return behind(framework, [cansec.validate, cansec.authorizer({ routes }, options)]);
  };
  const statuses = async (server, method, path, body = undefined) => {
    const found = [];
    for (const headers of [{}, basic("bob"), basic("ann")])
      found.push((await server[method](path).set(headers).send(body)).status);
    return found;
  };

  it.each([
    ["JSON by path", fixture("rules/staff.json"), fixture("loaders/common.cjs")],
    ["YAML by URL", pathToFileURL(fixture("rules/staff.yaml")), "./fixtures/loaders/module.mjs"],
  ])("enforces every row form, from %s, and explain agrees", async (_name, source, loader) => {
    const cansec = instance({}, PEOPLE);
    const rules = cansec.authorizer(source, { loader });
    const server = await behind(framework, [cansec.validate, rules]);
    // The statuses for nobody, for bob and for ann, who is an admin.
    for (const [method, path, expected, item] of [
      ["get", "/api/user", [401, 403, 200]],
      ["head", "/api/user", [401, 403, 200]],
      ["post", "/api/user", [200, 200, 200]],
      ["get", "/api/team", [403, 403, 200]],
      ["get", "/api/user/9", [200, 200, 200]],
      ["get", "/api/user/9?private=false", [200, 200, 200]],
      ["get", "/api/user/9?private=true", [401, 403, 200]],
      ["get", "/api/user/2?private=no&private=true", [401, 200, 200]],
      ["get", "/api/team/2?private=true", [403, 200, 403]],
      ["get", "/api/team/2?name=foo", [403, 200, 403]],
      ["put", "/api/user/2", [403, 200, 200]],
      ["put", "/api/user/9?user=2", [403, 403, 200]],
      ["put", "/api/user/me/roles", [403, 200, 200], { name: "me" }],
      ["put", "/api/user/2/roles", [403, 403, 200], { name: "2" }],
      ["get", "/api/group/2-3", [401, 200, 403], { members: ["2", "3"] }],
      ["put", "/api/group/1-2?force=1", [401, 403, 200], { members: ["1", "2"] }],
      ["get", "/api/caf%C3%A9", [403, 403, 403]],
      ["get", "/unlisted", [200, 200, 200]],
    ]) {
      const explained = await Promise.all(
        [undefined, PEOPLE.bob, PEOPLE.ann].map((user) => rules.explain({ method, path, user, item })),
      );
      expect([method, path, await statuses(server, method, path)]).toEqual([method, path, expected]);
      expect([method, path, explained.map(({ status }) => status)]).toEqual([method, path, expected]);
    }
  });

  it("answers in plain text", async () => {
    const server = await site([["GET", "/a", true, "false"]]);
    await server
      .get("/a")
      .expect(401, "unauthenticated")
      .expect("Content-Type", /^text\/plain/);
    await server.get("/a").set(basic("bob")).expect(403, "unauthorized");
  });

  it("matches params in the body and in the rule's own path", async () => {
    const server = await site([["POST", "/a/:kind", { private: "true", kind: "secret" }, "false"]]);
    await server.post("/a/x").send({ private: true }).expect(403);
    await server.post("/a/secret?kind=plain").expect(403);
    await server.post("/a/x").send({ private: false }).expect(200);
  });

  it("restricts but does not open by params when the body is not parsed", async () => {
    captureWarnings();
    const routes = [
      ["POST", "/a", { private: "true" }, "false"],
      ["POST", "/a", "true"],
      ["POST", "/b", { open: "yes" }, "true"],
      ["*", "*", "false"],
    ];
    const server = await behind(framework, instance().authorizer({ routes }), { parsers: false });
    await server.post("/a").expect(200);
    await server.post("/a").send({ private: true }).expect(403);
    await server.post("/b?open=yes").expect(200);
    await server.post("/b").send({ open: "no" }).expect(403);
  });

  it("needs every row that applies to pass", async () => {
    const server = await site([
      ["*", "/a/*", true, "true"],
      ["GET", "/a/:id", "true"],
      ["GET", "/a/b", "user.roles.admin"],
    ]);
    expect(await statuses(server, "get", "/a/b")).toEqual([401, 403, 200]);
    expect(await statuses(server, "delete", "/a/b")).toEqual([401, 200, 200]);
  });

  it("refuses with the deny-all what no earlier row applied to", async () => {
    const server = await site([
      ["GET", "/open", "true"],
      ["GET", "/some", { a: 1 }, "true"],
      ["GET", "*", "false"],
      ["GET", "/late", "true"],
    ]);
    for (const path of ["/open", "/some?a=1"]) await server.get(path).expect(200);
    for (const path of ["/", "/some", "/late", "/open/more"]) await server.get(path).expect(403);
    await server.head("/open").expect(200);
    await server.head("/other").expect(403);
    await server.post("/other").expect(200);
    await (
      await site([
        ["GET", "/open", "true"],
        ["*", "*", "false"],
      ])
    )
      .post("/open")
      .expect(403);
  });

  it("keeps a row on * with params as a restriction", async () => {
    const server = await site([
      ["GET", "/open", "true"],
      ["*", "*", { debug: true }, "false"],
    ]);
    await server.get("/open").expect(200);
    await server.get("/open?debug=true").expect(403);
  });

  it("reads the old deny and allow rows, unless a loader has that name", async () => {
    const routes = [
      ["GET", "/deny", "deny", "req.user.roles.admin === true"],
      ["GET", "/allow", true, "allow", "user.id === '2'"],
      ["GET", "/throws", "allow", "item.x"],
    ];
    const server = await site(routes);
    expect(await statuses(server, "get", "/deny")).toEqual([403, 403, 200]);
    expect(await statuses(server, "get", "/allow")).toEqual([401, 403, 200]);
    expect(await statuses(server, "get", "/throws")).toEqual([403, 403, 403]);
    const withLoader = await site(routes, { loader: { allow: () => ({ x: 1 }) } });
    expect(await statuses(withLoader, "get", "/allow")).toEqual([401, 200, 403]);
    expect(await statuses(withLoader, "get", "/throws")).toEqual([200, 200, 200]);
  });

  it.each([
    ["/api/user/:user.:format?", {}],
    ["/api/user/:user.:format?", { format: true }],
    ["/api/user/:user", { format: true }],
  ])("takes a format on %s with %o", async (path, options) => {
    const server = await site(
      [["GET", path, "user.id === req.param('user') && req.params.format !== 'csv'"]],
      options,
    );
    for (const path of ["/api/user/2", "/api/user/2.json"])
      expect(await statuses(server, "get", path)).toEqual([403, 200, 403]);
    await server.get("/api/user/2.csv").set(basic("bob")).expect(403);
  });

  it("runs several authorizers, each with its own loaders", async () => {
    const cansec = instance({ loader: { account: () => "global", shared: () => "global" } }, PEOPLE);
    const security = cansec.authorizer(
      {
        routes: [
          ["GET", "/a", true, "account", "item === 'local'"],
          ["GET", "/a", "shared", "item === 'global'"],
        ],
      },
      { loader: { account: () => "local" } },
    );
    const plans = cansec.authorizer({
      routes: [["GET", "/a", "account", "item === 'global' && user.id === '1'"]],
    });
    expect(await statuses(await behind(framework, [cansec.validate, security, plans]), "get", "/a")).toEqual([
      401, 403, 200,
    ]);
  });

  it.skipIf(framework.isWeb)("shows a condition the request's data and what middleware added", async () => {
    const condition = `req === request && req.method === 'POST' && req.path === '/a/x%20y' && req.params.id === 'x y'
      && req.query.q === '1' && req.body.list[0].n === 2 && req.get('X-Team') === 'red' && req.header('x-team') === req.headers['x-team']
      && req.tenant.plan === 'pro' && req.param('none', 5) === 5 && req.param('id') === 'x y' && req.ip === '127.0.0.1'
      && req.session.cart === 3 && req.user === user && Object.keys(req).includes('tenant')`;
    const cansec = instance();
    const add = before((req) =>
      Object.assign(req, { tenant: { plan: "pro" }, session: Object.assign(req.session, { cart: 3 }) }),
    );
    const server = await behind(
      framework,
      [add, cansec.validate, cansec.authorizer({ routes: [["POST", "/a/:id", condition]] })],
      { session: true },
    );
    const send = (team) =>
      server
        .post("/a/x%20y?q=1")
        .set(basic("ann"))
        .set("X-Team", team)
        .send({ q: "body", list: [{ n: 2 }] });
    await send("red").expect(200);
    await send("blue").expect(403);
  });

  it
    .skipIf(framework.isWeb)
    .each([
      "req[req.query.key]",
      "_.get(req, req.query.key)",
      "req.session.req[req.query.key]",
      "[req].some((r) => r[req.query.key])",
      "req.holder[req.query.key]",
      "_.values(req).some((value) => value?.setHeader || value?.sessions || value?.remoteAddress || value?.listen)",
      "req.session.destroy() || true",
      "req.session.regenerate() || true",
      "[req].some((r) => r.destroy() || true)",
    ])("leads from req to nothing live: %s", async (condition) => {
    const hold = before((req, res) =>
      Object.assign(req, {
        holder: {
          res: req.response ?? res,
          app: req.server ?? req.socket.server,
          socket: req.socket,
          connection: req.socket,
          sessionStore: req.sessionStore,
        },
      }),
    );
    const server = await behind(
      framework,
      [hold, instance().authorizer({ routes: [["GET", "/", condition]] })],
      { session: true },
    );
    for (const key of ["res", "app", "socket", "connection", "sessionStore"])
      await server.get(`/?key=${key}`).expect(403);
  });
}
