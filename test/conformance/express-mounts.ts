import { readFile } from "node:fs";
import passport from "passport";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { fixture } from "../support/rules.js";
import { ok, reply, serve } from "../support/server.js";
import { basic, instance, USERS } from "../support/users.js";

export function expressMounts(framework) {
  const { express } = framework;
  const authorizer = (routes, options = {}) => instance().authorizer({ routes }, options);
  const anything = (_req, res) => res.end();

  describe(`${framework.name}: mounts and settings`, () => {
    it("reads paths from the mount point, or whole with fullPath", async () => {
      const server = await serve(framework, (app) => {
        app.use(
          "/a",
          authorizer([
            ["GET", "/x", "false"],
            ["GET", "/a/y", "false"],
          ]),
        );
        app.use(
          "/b",
          authorizer(
            [
              ["GET", "/x", "false"],
              ["GET", "/b/y", "false"],
              ["GET", "/b", "false"],
            ],
            { fullPath: true },
          ),
        );
        app.use(anything);
      });
      const statuses = {
        "/a/x": 403,
        "/A/x/": 403,
        "/a//x": 403,
        "/a/y": 200,
        "/b/x": 200,
        "/b/y": 403,
        "/b": 403,
        "/b/": 403,
      };
      for (const [path, status] of Object.entries(statuses))
        expect([path, (await server.raw(path)).status]).toEqual([path, status]);
    });

    it("lets a mount's parameter outrank the query in req.param()", async () => {
      const server = await serve(framework, (app) => {
        app.use("/orgs/:org", authorizer([["GET", "*", "req.param('org') === 'mine'"]]), anything);
      });
      await server.get("/orgs/mine/x").expect(200);
      await server.get("/orgs/theirs/x?org=mine").expect(403);
    });

    it("shows a mount's parameter in req.params, to a condition and to a loader", async () => {
      const routes = [["GET", "/:id", "org", "req.params.org === 'mine' && item === 'mine'"]];
      const server = await serve(framework, (app) => {
        app.use("/orgs/:org", authorizer(routes, { loader: { org: (req) => req.params.org } }), anything);
      });
      await server.get("/orgs/mine/x").expect(200);
      await server.get("/orgs/theirs/x").expect(403);
    });

    it.each([
      ["sendFile", (res) => res.type("text").sendFile(fixture("rules/staff.json"))],
      ["render", (res) => res.render(fixture("rules/staff.json"))],
    ])("waits for an async loader that answers with %s", async (_name, answer) => {
      const loader = { missing: async (_req, res) => void answer(res.status(404)) };
      const server = await serve(framework, (app) => {
        app.engine("json", (file, _options, done) => readFile(file, "utf8", done));
        app.use(authorizer([["GET", "/", "missing", "!item"]], { loader }), anything);
      });
      await server.get("/").expect(404, /routes/);
    });

    it.each(["/a'b/x/secret#", "/api//u@host/secret#", "/api\\u@host/secret#"])(
      "refuses %s, which a mounted router would parse anew",
      async (target) => {
        const server = await serve(framework, (app) => {
          app.use(authorizer([["GET", "/:org/secret", "false"]]));
          app.use("/:org", express.Router().get("/secret", ok));
        });
        expect((await server.raw(target)).status).toBe(400);
      },
    );

    const openPage = [
      ["GET", "/public", "true"],
      ["*", "*", "false"],
    ];

    it("opens the spellings that Express's defaults deliver", async () => {
      const server = await serve(framework, (app) => app.use(authorizer(openPage)).get("/public", ok));
      await server.get("/PUBLIC").expect(200);
      await server.get("/public/").expect(200);
    });

    it("lets a strict router or a sub-app count only for the paths that lead into it", async () => {
      const server = await serve(framework, (app) => {
        app.use(authorizer([["GET", "/other/page", "true"], ...openPage])).get("/public", ok);
        app.use("/other", express()).use("/more", express.Router({ strict: true }));
      });
      await server.get("/PUBLIC/").expect(200);
      await server.get("/other/PAGE").expect(403);
    });

    const strict = { "case sensitive routing": true, "strict routing": true };
    const pages = (router) => router.get("/public", ok).get("/public/", ok).get("/:secret", ok);
    const strictApp = () => pages(express().enable("case sensitive routing").enable("strict routing"));

    it.each([
      ["the app", pages, strict],
      ["a router", (app) => app.use(pages(express.Router({ caseSensitive: true, strict: true }))), {}],
      ["a sub-app", (app) => app.use(strictApp()), {}],
      ["a sub-app in a router", (app) => app.use(express.Router().use(strictApp())), {}],
    ])("opens no other route when %s is strict", async (_name, addRoutes, settings) => {
      const server = await serve(framework, (app) => addRoutes(app.use(authorizer(openPage))), { settings });
      await server.get("/public").expect(200);
      await server.get("/PUBLIC").expect(403);
      await server.get("/public/").expect(403);
    });

    it("guards a static folder against encoded separators", async () => {
      const server = await serve(framework, (app) => {
        app.use(authorizer([["GET", "/rules/*", "false"]]), express.static("fixtures"));
      });
      await server.get("/loaders/common.cjs").expect(200);
      expect((await server.raw("/rules%2Fstaff.json")).status).toBe(403);
      expect((await server.raw("/%72ules//staff.json")).status).toBe(403);
      expect((await server.raw("/loaders/..%2Frules/staff.json")).status).toBe(400);
    });

    it("denies all with a last route, after the guarded ones", async () => {
      const cansec = instance();
      const server = await serve(framework, (app) => {
        app.use(cansec.validate).get("/api/employee/:user", cansec.restrictToSelfOrRoles("admin"), ok);
        app.get("/public/page", ok).get(/.*/, (_req, res) => res.sendStatus(403));
      });
      await server.get("/api/employee/2").set(basic("bob")).expect(200);
      await server.get("/public/page").expect(200);
      await server.get("/other").set(basic("ann")).expect(403);
    });

    it("takes its user from Passport", async () => {
      const authenticator = new passport.Passport().use("header", {
        authenticate(req) {
          return USERS[req.headers["x-user"]] ? this.success(USERS[req.headers["x-user"]]) : this.pass();
        },
      });
      const cansec = init({ userFrom: (req) => req.user });
      const server = await serve(framework, (app) => {
        app.use(authenticator.authenticate("header", { session: false }), cansec.validate, cansec.validate);
        app.get(
          "/",
          cansec.restrictToRoles("admin"),
          reply((req) => req.user.name),
        );
      });
      await server.get("/").set("X-User", "ann").expect(200, '"ann"');
      await server.get("/").set("X-User", "bob").expect(403);
      await server.get("/").expect(401);
    });
  });
}
