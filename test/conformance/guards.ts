import { describe, expect, it, vi } from "vitest";
import { before, ok, serve } from "../support/server.js";
import { basic, captureWarnings, instance, USERS } from "../support/users.js";

export function guards(framework) {
  /** One guard on `/` and on `/:user`, for GET and POST. */
  const guarded = (cansec, guard, options = {}) =>
    serve(
      framework,
      (app) => {
        app.use(cansec.validate);
        for (const path of ["/", "/:user"]) for (const verb of ["get", "post"]) app[verb](path, guard, ok);
      },
      options,
    );
  const admitted = async (server, path) => {
    const names = [];
    for (const name of Object.keys(USERS)) {
      const { status, text } = await server.get(path).set(basic(name));
      if (status === 200) names.push(name);
      else expect([status, text]).toEqual([403, "unauthorized"]);
    }
    return names.join(" ");
  };
  const slip = () => ({ owner: "2", recipient: "3" });

  describe.each([
    ["restrictToLoggedIn", undefined, "/?", "ann bob cat"],
    ["restrictToSelf", undefined, "/2?", "bob"],
    ["restrictToRoles", ["admin"], "/?", "ann"],
    ["restrictToRoles", [["admin", "super"]], "/?", "ann cat"],
    ["restrictToSelfOrRoles", ["admin"], "/2?", "ann bob"],
    ["restrictToSelfOrRoles", [["admin", "super"]], "/9?", "ann cat"],
    ["restrictToParam", ["searchParam"], "/?searchParam=2", "bob"],
    ["restrictToParam", [["searchParam", "addParam"]], "/?addParam=3", "cat"],
    ["restrictToParamOrRoles", ["searchParam", "admin"], "/?searchParam=2", "ann bob"],
    ["restrictToParamOrRoles", ["searchParam", ["admin", "super"]], "/?", "ann cat"],
    ["restrictToParamOrRoles", [["searchParam", "addParam"], "admin"], "/?addParam=2", "ann bob"],
    ["restrictToField", ["owner", slip], "/?", "bob"],
    ["restrictToField", [["owner", "recipient"], slip], "/?", "bob cat"],
    ["restrictToFieldOrRoles", ["owner", "admin", slip], "/?", "ann bob"],
    ["restrictToFieldOrRoles", ["author", ["admin", "super"], slip], "/?", "ann cat"],
    ["restrictToFieldOrRoles", [["author", "recipient"], "admin", slip], "/?", "ann cat"],
    ["restrictToFieldOrRoles", [["owner", "recipient"], ["admin", "super"], slip], "/?", "ann bob cat"],
  ])("%s %j", (name, args, path, names) => {
    const make = (from) => (args ? from[name](...args) : from[name]);

    it(`admits ${names}`, async () => {
      const cansec = instance();
      const server = await guarded(cansec, make(cansec));
      expect(await admitted(server, path)).toBe(names);
      await server
        .get(path)
        .expect(401, "unauthenticated")
        .expect("Content-Type", /^text\/plain/)
        .expect("WWW-Authenticate", "Bearer");
    });

    it("applies behind ifParam only when the parameter has the value", async () => {
      const cansec = instance();
      const server = await guarded(cansec, make(cansec.ifParam("private", "true")));
      expect(await admitted(server, `${path}&private=true`)).toBe(names);
      await server.get(`${path}&private=true`).expect(401);
      await server.get(`${path}&private=false`).expect(200);
      await server.get(path).expect(200);
    });
  });

  it("applies ifParameter to any value in the route, the body or the query", async () => {
    const cansec = instance();
    const server = await guarded(cansec, cansec.ifParameter("user", "true").restrictToRoles("admin"));
    for (const path of [
      "/true",
      "/?user=true&user=true",
      "/x?user=false&user=true",
      `/?${"user=a&".repeat(30)}user=true`,
    ]) {
      await server.get(path).expect(401);
    }
    for (const user of [true, "true", ["no", true], { deep: ["true"] }])
      await server.post("/x?user=no").send({ user }).expect(401);
    await server.post("/").type("form").send("user=true").expect(401);
    await server.post("/x?user=TRUE").send({ user: 1, other: true }).expect(200);
  });

  it.skipIf(framework.isWeb)(
    "reads the query with no parser, and assumes the worst of a body that is not parsed",
    async () => {
      const warnings = captureWarnings();
      const cansec = instance();
      const conditional = await guarded(cansec, cansec.ifParam("secret", true).restrictToLoggedIn, {
        parsers: false,
      });
      await conditional.get("/?secret=true").expect(401);
      await conditional.post("/").expect(200);
      await conditional.post("/").send({ secret: true }).expect(401);
      await conditional.post("/").field("secret", "true").expect(401);
      for (const condition of ["!req.body?.role", "req.param('role') !== 'admin'"]) {
        const ruled = await guarded(cansec, cansec.authorizer({ routes: [["POST", "/", condition]] }), {
          parsers: false,
        });
        await ruled.post("/").expect(200);
        await ruled.post("/").send({ role: "admin" }).expect(403);
      }
      const self = await guarded(cansec, cansec.restrictToParam("user"), { parsers: false });
      await self.get("/?user=2").set(basic("bob")).expect(200);
      await self.post("/2").set(basic("bob")).send({ user: "1" }).expect(200);
      await self.post("/?user=2").set(basic("bob")).send({ user: "1" }).expect(403);
      expect(warnings).toEqual([expect.stringContaining("body parser")]);
    },
  );

  it.each([
    ["/2?user=1", { user: "1" }, 200],
    ["/1?user=2", { user: "2" }, 403],
    ["/", { user: 2 }, 200],
    ["/?user=2", {}, 200],
    ["/?user=2", { user: "2" }, 200],
    ["/?user=2", { user: "1" }, 403],
    ["/?user=1", { user: "2" }, 403],
    ["/?user=2", { user: null }, 403],
    ["/?user=2&user=1", {}, 403],
    ["/", { user: ["2"] }, 403],
    ["/", { user: { toString: "2" } }, 403],
    ["/", {}, 403],
  ])("for user 2, restrictToParam answers %s %j with %i", async (path, body, status) => {
    const cansec = instance();
    const ask = async (guard) => (await guarded(cansec, guard)).post(path).set(basic("bob")).send(body);
    expect((await ask(cansec.restrictToParam("user"))).status).toBe(status);
    expect((await ask(cansec.restrictToSelf)).status).toBe(path.startsWith("/2") ? 200 : 403);
  });

  it("never matches a missing id with a missing value", async () => {
    const cansec = instance({}, { ann: { name: "no id" }, bob: { id: "" } });
    for (const guard of [
      cansec.restrictToSelf,
      cansec.restrictToField("owner", () => ({})),
      cansec.restrictToField("owner", () => ({ owner: "" })),
    ]) {
      const server = await guarded(cansec, guard);
      for (const path of ["/", "/?user=", "/undefined"])
        for (const name of ["ann", "bob"]) await server.get(path).set(basic(name)).expect(403);
    }
  });

  it("takes other field and parameter names, and dotted paths", async () => {
    const users = {
      ann: { userid: 7, access: { groups: { admin: true } } },
      bob: { userid: 8n, id: 7, roles: ["admin"] },
    };
    const cansec = instance(
      { fields: { id: "userid", roles: "access.groups" }, params: { id: "foo" }, tokenUser: () => null },
      users,
    );
    const server = await serve(framework, (app) => {
      app.use(cansec.validate);
      app.get("/:foo", cansec.restrictToSelfOrRoles("admin"), ok);
    });
    await server.get("/9").set(basic("ann")).expect(200);
    await server.get("/8").set(basic("bob")).expect(200);
    await server.get("/7?foo=8").set(basic("bob")).expect(403);
  });

  it.each([
    ["an async getter", async () => ({ owner: 2 }), 200],
    ["a list that is all the user's", () => [{ owner: "2" }, { owner: 2n }], 200],
    ["a list with a stranger's item", () => [{ owner: "2" }, { owner: "1" }], 403],
    ["an empty list", () => [], 403],
    ["a list of holes", () => new Array(2), 403],
    ["nothing", async () => null, 403],
    ["a list in the field", () => ({ owner: ["2"] }), 403],
  ])("restrictToField judges %s", async (_name, getter, status) => {
    const cansec = instance();
    await (await guarded(cansec, cansec.restrictToField("owner", getter)))
      .get("/")
      .set(basic("bob"))
      .expect(status);
  });

  it("gives the getter the request and response, and calls it only when it must", async () => {
    const cansec = instance();
    const getter = vi.fn(
      (req, res) => (framework.isKoa || framework.isWeb || (res.request ?? res.req) === req) && req.paystub,
    );
    const load = before((req) => Object.assign(req, { paystub: { id: "34567", employee: "2" } }));
    const server = await guarded(cansec, [load, cansec.restrictToFieldOrRoles("employee", "admin", getter)]);
    await server.get("/").expect(401);
    expect(await admitted(server, "/")).toBe("ann bob");
    expect(getter).toHaveBeenCalledTimes(2);
  });

  it("answers an anonymous caller as setUnauthenticatedCode says, and nobody else", async () => {
    const cansec = instance();
    const redirect = cansec.setUnauthenticatedCode({ code: 302, location: "/login" });
    const server = await serve(framework, (app) => {
      app.use(cansec.validate);
      app.get("/custom", redirect, cansec.restrictToRoles("admin"), ok);
      app.get("/rule", redirect, cansec.authorizer({ routes: [["GET", "/rule", true, "true"]] }), ok);
      app.get("/plain", cansec.restrictToLoggedIn, ok);
    });
    for (const path of ["/custom", "/rule"]) {
      const response = await server.get(path).expect(302, "unauthenticated").expect("Location", "/login");
      expect(response.headers["www-authenticate"]).toBeUndefined();
    }
    await server.get("/plain").expect(401);
    await server.get("/custom").set(basic("bob")).expect(403);
    await server.get("/custom").set(basic("ann", "wrong")).expect(401);
    await server.get("/custom").set(basic("ann")).expect(200);
  });

  it("fails the request when a guard is awaited as if it were a test", async () => {
    const cansec = instance();
    const slow = cansec.restrictTo(async () => false);
    const awaiting = cansec.restrictTo(async (_user, ...args) => !(await slow(...args)));
    await (await guarded(cansec, awaiting))
      .get("/")
      .set(basic("bob"))
      .expect(500, /called without next/);
  });

  it("never calls next for a refusal, so a hand-made chain stops too", async () => {
    const cansec = instance();
    const next = vi.fn();
    const byHand = (...args) => cansec.restrictToLoggedIn(...args.slice(0, -1), next);
    Object.defineProperties(byHand, { length: { value: 3 }, isNative: { value: true } });
    await (await guarded(cansec, byHand)).get("/").expect(401, "unauthenticated");
    expect(next).not.toHaveBeenCalled();
  });
}
