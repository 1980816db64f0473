import { describe, expect, it } from "vitest";
import { ok, serve } from "../support/server.js";
import { basic, captureWarnings, instance } from "../support/users.js";
import { unguarded } from "./coverage.js";
import { idsInCapitals } from "./ids-in-capitals.js";

const USERS = { ann: { id: 1, roles: ["admin"], team: "red" }, bob: { id: 2, roles: [] } };
const [ann, bob] = [basic("ann"), basic("bob")];

export function comparisons(framework) {
  describe("with no option set", () => {
    const create = () => instance({ permissions: { admin: { users: ["edit"] } } }, USERS);

    function start(build) {
      const cansec = create();
      return serve(framework, (app) => {
        app.use(cansec.validate);
        build(app, cansec);
      });
    }

    const underRules = (routes, item = {}) =>
      start((app, cansec) => {
        const rules = cansec.authorizer({ routes }, { loader: { item: () => item } });
        for (const path of ["/", "/:id"]) app.get(path, rules, ok);
      });
    const allow = (when) => [{ allow: "*", path: "*", loader: "item", when }];

    it("refuses a user and an item that both lack a team", async () => {
      const server = await underRules(allow("item.team === user.team"));
      await server.get("/7").set(ann).expect(403);
      await server.get("/7").set(bob).expect(403);
    });

    it("refuses an anonymous caller and an item with no owner", async () => {
      const server = await underRules(allow("item.owner === user?.id"));
      await server.get("/7").expect(401);
    });

    it("applies a deny that compares a numeric id with the path's", async () => {
      const deny = { deny: "authenticated", path: "/:id", when: "user.id === req.params.id" };
      const server = await underRules([...allow("true"), deny]);
      await server.get("/1").set(ann).expect(403);
      await server.get("/2").set(ann).expect(200);
    });

    it("compares those ids with same()", async () => {
      const deny = { deny: "authenticated", path: "/:id", when: "same(user.id, req.params.id)" };
      const server = await underRules([...allow("true"), deny]);
      await server.get("/1").set(ann).expect(403);
      await server.get("/2").set(ann).expect(200);
    });

    it("refuses req.param() where the caller chooses its source", async () => {
      const when = "same(user.id, req.param('id'))";
      const server = await underRules(["/", "/:id"].map((path) => ({ allow: "authenticated", path, when })));
      await server.get("/2?id=1").set(bob).expect(200);
      await server.get("/?id=2").set(bob).expect(403);
    });

    it("refuses a caller who names themselves as self", async () => {
      const server = await start((app, { anyOf, restrictToPermission, restrictToSelf }) => {
        const guard = anyOf(restrictToPermission("edit", "users"), restrictToSelf);
        for (const path of ["/users", "/users/:user"]) app.post(path, guard, ok);
      });
      await server.post("/users").set(ann).expect(200);
      await server.post("/users/2").set(bob).expect(200);
      await server.post("/users/1?user=2").set(bob).expect(403);
      await server.post("/users?user=2").set(bob).expect(403);
      await server.post("/users").send({ user: 2 }).set(bob).expect(403);
    });

    it("lets restrictToParam read the query, and refuses one that outvotes the route", async () => {
      const server = await start((app, cansec) => {
        const guard = cansec.restrictToParam(["owner", "author"]);
        for (const path of ["/", "/:owner"]) app.get(path, guard, ok);
      });
      await server.get("/?author=2").set(bob).expect(200);
      await server.get("/1?author=2").set(bob).expect(403);
    });

    it.skipIf(framework.isFetch)("has assertGuarded name a route on which no user is self", async () => {
      const [warnings, cansec, { app }] = [captureWarnings(), create(), framework.create()];
      app.post("/users", cansec.anyOf(cansec.restrictToRoles("admin"), cansec.restrictToSelf), ok);
      app.put("/users/:user", cansec.restrictToSelfOrRoles("admin"), ok);
      app.get("/users", cansec.unless({ method: "GET" }, cansec.restrictToSelf), cansec.open, ok);
      if (framework.isKoa) app.native.use(app.router.routes());
      expect(await unguarded(cansec, app.native ?? app)).toEqual([]);
      expect(warnings).toEqual([
        expect.stringContaining(
          "POST /users: restrictToSelf takes nobody for self, since the path has no :user",
        ),
      ]);
      expect(warnings.join()).not.toMatch(/PUT|GET/);
    });
  });

  idsInCapitals(framework);
}
