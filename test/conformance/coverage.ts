import { expect, it } from "vitest";
import { before, ok, serve } from "../support/server.js";
import { basic, captureWarnings, instance } from "../support/users.js";

/** The lines that `assertGuarded` lists for an app. */
export async function unguarded(cansec, app) {
  try {
    cansec.assertGuarded(app);
    await app.ready?.();
    return [];
  } catch (error) {
    if (error.code !== "CANSEC_UNGUARDED") throw error;
    return error.message.match(/(?<=^ {2})\S.*/gm) ?? [error.message];
  }
}

export function coverage(framework) {
  async function listed(build) {
    const cansec = instance();
    const { app } = framework.create();
    app.use(cansec.validate);
    build(app, cansec);
    if (framework.isKoa) app.native.use(app.router.routes());
    return (await unguarded(cansec, app.native ?? app)).map((line) => line.split("  ")[0]).sort();
  }
  const other = before(() => {});

  it("lists each route that has no guard before its handler", async () => {
    const found = await listed((app, c) => {
      app.get("/guarded/:user", other, c.restrictToSelf, other, ok);
      app.put("/guarded/:user", other, ok);
      app.get("/open", c.open, ok);
      app.post("/login", c.login, ok);
      app.get("/either", c.anyOf(c.restrictToSelf, c.restrictToRoles("admin")), ok);
      app.get("/only-validate", c.validate, c.setUnauthenticatedCode({ code: 302 }), ok);
      app.get("/sometimes", c.ifParam("a", "b").restrictToLoggedIn, ok);
      app.get("/weakest", c.anyOf(c.restrictToSelf, c.ifParam("a", "b").restrictToLoggedIn), ok);
      app.get("/strongest", c.allOf(c.restrictToSelf, c.ifParam("a", "b").restrictToLoggedIn), ok);
    });
    expect(found).toEqual(["GET /only-validate", "GET /sometimes", "GET /weakest", "PUT /guarded/:user"]);
  });

  it.skipIf(framework.isFastify)("does not count a guard after the handler", async () => {
    expect(await listed((app, c) => app.get("/late", ok, c.restrictToLoggedIn))).toEqual(["GET /late"]);
  });

  it("counts a guard on the whole app, but not where unless may lift it", async () => {
    const found = await listed((app, c) => {
      app.use(
        c.unless(
          { path: ["/login", "/news/latest", "/health", "/users/"], method: "GET" },
          c.restrictToLoggedIn,
        ),
      );
      for (const path of ["/login", "/news/:id", "/staff", "/users/:id"])
        for (const verb of ["get", "put"]) app[verb](path, ok);
      app.get("/health", c.open, ok);
    });
    expect(found).toEqual(["GET /login", "GET /news/:id", "GET /users/:id"]);
  });

  it("counts a row only where it applies to every request of the route", async () => {
    const routes = [
      ["GET", "/users/:name", true, "true"],
      ["*", "/files/*", "false"],
      ["*", "/files/{*rest}", "false"],
      ["GET", "/posts/7", "false"],
      ["GET", "/n/:id(\\d+)", "false"],
      ["GET", "/search", { secret: true }, "false"],
    ];
    const found = await listed((app, c) => {
      app.use(c.authorizer({ routes }));
      for (const path of [
        "/users/:id",
        "/users/me",
        "/files",
        "/files/:a/:b",
        "/posts/:id",
        "/n/:id",
        "/search",
      ])
        app.get(path, ok);
      app.put("/users/:id", ok);
    });
    expect(found).toEqual(["GET /files", "GET /n/:id", "GET /posts/:id", "GET /search", "PUT /users/:id"]);
  });

  it.each([[["*", "*", "false"]], [{ allow: "*", path: "/elsewhere" }]])(
    "counts the closed file %j for all",
    async (rule) => {
      const found = await listed((app, c) => {
        app.use(c.authorizer({ routes: [rule] }));
        app.put("/anything/:id", ok);
      });
      expect(found).toEqual([]);
    },
  );

  it("reports a guard that would take the query's word for a route's parameter", async () => {
    const build = (app, c) => {
      app.use(c.anyOf(c.restrictToParam("user"), c.restrictToRoles("admin")));
      for (const path of ["/users/:user", "/search"]) app.get(path, ok);
    };
    const cansec = instance();
    const server = await serve(framework, (app) => {
      app.use(cansec.validate);
      build(app, cansec);
    });
    const { status } = await server.get("/users/1?user=2").set(basic("bob"));
    expect([status, await listed(build)]).toEqual(
      framework.express || framework.isKoa || framework.isHono ? [200, ["GET /users/:user"]] : [403, []],
    );
  });

  it("says where restrictToSelf cannot see the route's parameter, and admits nobody there", async () => {
    const warnings = captureWarnings();
    const build = (app, c) => {
      app.use(...(framework.express ? ["/users"] : []), c.restrictToSelf);
      app.get("/users/:user", ok);
    };
    const cansec = instance();
    const server = await serve(framework, (app) => {
      app.use(cansec.validate);
      build(app, cansec);
    });
    await server.get("/users/1?user=2").set(basic("bob")).expect(403);
    const { status } = await server.get("/users/2").set(basic("bob"));
    expect([status, await listed(build), warnings]).toEqual(
      framework.express || framework.isKoa || framework.isHono
        ? [403, ["GET /users/:user"], []]
        : [200, [], []],
    );
  });

  it("fails for an app in which it sees no route", async () => {
    expect(await listed(() => {})).toEqual([expect.stringContaining("sees no route")]);
  });
}
