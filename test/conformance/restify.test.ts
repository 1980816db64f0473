import restify from "restify";
import { describe, expect, it, vi } from "vitest";
import { ok, reply, restifyFramework, serve } from "../support/server.js";
import { basic, instance } from "../support/users.js";
import { conformance } from "./suite.js";

const framework = restifyFramework(restify);

conformance(framework);

describe("restify's own ways", () => {
  it("stops the chain at a refusal, and still finishes the request", async () => {
    const loader = { gone: (_req, res, _next) => void setImmediate(() => res.send(410)) };
    const cansec = instance({ loader });
    const [handler, finished] = [vi.fn(), vi.fn()];
    const server = await serve(framework, (app) => {
      app.on("after", finished);
      app.use(
        cansec.validate,
        cansec.authorizer({
          routes: [
            ["GET", "/rule", "false"],
            ["GET", "/gone", "gone", "true"],
          ],
        }),
      );
      app.get("/guard", cansec.restrictToLoggedIn, reply(handler));
      for (const path of ["/rule", "/gone"]) app.get(path, reply(handler));
    });
    await server.get("/guard").expect(401);
    await server.get("/guard").set(basic("ann", "wrong")).expect(401);
    await server.get("/rule").expect(403);
    await server.get("/gone").expect(410);
    await vi.waitFor(() => expect(finished).toHaveBeenCalledTimes(4));
    expect(server.app.inflightRequests()).toBe(0);
    expect(handler).not.toHaveBeenCalled();
  });

  it("refuses when mapParams has put a scalar body in place of the route's parameters", async () => {
    const cansec = instance();
    const build = (app) => {
      app.use(restify.plugins.bodyParser({ mapParams: true }), cansec.validate);
      app.put("/users/:user", cansec.restrictToSelf, ok);
    };
    const server = await serve(framework, build, { parsers: false });
    await server.put("/users/1?user=2").set(basic("bob")).type("json").send("1").expect(403);
  });

  it("stops when a loader calls next(false)", async () => {
    const stop = (_req, res, next) => {
      next(false);
      setImmediate(() => res.send(409));
    };
    const server = await serve(framework, (app) => {
      app.use(instance().authorizer({ routes: [["GET", "/", "stop", "true"]] }, { loader: { stop } }));
      app.get("/", ok);
    });
    await server.get("/").expect(409);
  });

  it("does not take a mapped query value for a route parameter", async () => {
    const cansec = instance();
    const server = await serve(
      framework,
      (app) => {
        app.use(
          restify.plugins.queryParser({ mapParams: true }),
          restify.plugins.bodyParser({ mapParams: true }),
        );
        app.post("/", cansec.validate, cansec.restrictToParam("user"), ok);
      },
      { parsers: false },
    );
    await server.post("/?user=2").set(basic("bob")).send({ user: "1" }).expect(403);
    await server.post("/?user=2").set(basic("bob")).send({ user: "2" }).expect(200);
  });

  // restify 12 joins the Host header to the URL before it parses that, so the header can hold the path and the query.
  it("judges the query that the handler gets, whatever Host holds", async () => {
    const cansec = instance();
    const build = (app) => {
      const echo = async (req, res) => void res.send([req.query.user]);
      app.get("/pay", cansec.validate, cansec.restrictToParam("user"), restify.plugins.queryParser(), echo);
    };
    const server = await serve(framework, build, { parsers: false });
    expect((await server.raw("/pay?user=2", basic("bob"))).text).toBe('["2"]');
    const { text } = await server.raw("/pay?user=2", { ...basic("bob"), Host: "localhost/pay?user=1#" });
    expect(text).toBe(framework.routesByUrl ? "unauthorized" : '["2"]');
  });

  it("judges and reports the path that is routed, whatever Host holds", async () => {
    const onDecision = vi.fn();
    const server = await serve(framework, (app) => {
      app.use(instance({ onDecision }).authorizer({ routes: [{ allow: "*", path: "/news" }] }));
      for (const path of ["/news", "/pay"]) app.get(path, ok);
    });
    const { status } = await server.raw("/news", { Host: "localhost/pay#" });
    const [[{ path }]] = onDecision.mock.calls;
    expect([status, path]).toEqual(framework.routesByUrl ? [401, "/pay"] : [200, "/news"]);
  });

  it("works in server.pre", async () => {
    const cansec = instance();
    const server = await serve(framework, (app) => {
      app.pre(
        cansec.validate,
        cansec.authorizer({
          routes: [
            ["GET", "/admin", true, "true"],
            ["*", "*", "false"],
          ],
        }),
      );
      app.get("/admin", ok);
    });
    await server.get("/admin").set(basic("ann")).expect(200);
    await server.get("/admin").expect(401);
    expect((await server.raw("/admin;x")).status).toBe(401);
    await server.get("/unrouted").expect(403);
  });

  it("lets a final slash past the deny-all when the router ignores it", async () => {
    const build = (app) => {
      app.use(
        instance().authorizer({
          routes: [
            ["GET", "/users", "true"],
            ["GET", "/users/:id", "false"],
            ["*", "*", "false"],
          ],
        }),
      );
      app.get("/users", ok);
      app.get("/users/:id", ok);
    };
    await (await serve(framework, build, { settings: { ignoreTrailingSlash: true } }))
      .get("/users/")
      .expect(200);
    await (await serve(framework, build)).get("/users/").expect(403);
  });
});
