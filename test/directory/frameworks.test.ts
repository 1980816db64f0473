import Router from "@koa/router";
import Fastify from "fastify";
import Koa from "koa";
import supertest from "supertest";
import { expect, it, onTestFinished } from "vitest";
import { init as initFastify } from "../../src/fastify.js";
import { init as initKoa } from "../../src/koa.js";
import { memoryDirectory } from "../support/databases.js";
import { sessionKey } from "./support.js";

function koa(directory) {
  const cansec = initKoa({ sessionKey, directory });
  const router = new Router({ prefix: "/api" }).get("/posts/:id", cansec.restrictToPermission(), (ctx) => {
    ctx.body = "ok";
  });
  const app = new Koa().use(cansec.validate).use(router.routes());
  return { app, server: app.callback() };
}

async function fastify(directory) {
  const cansec = initFastify({ sessionKey, directory });
  const app = Fastify().addHook("preHandler", cansec.validate);
  const posts = async (api) =>
    void api.get("/posts/:id", { preHandler: cansec.restrictToPermission() }, async () => "ok");
  app.register(posts, { prefix: "/api" });
  await app.ready();
  onTestFinished(() => app.close());
  return { app, server: app.server };
}

it.each([koa, fastify].map((build) => [build.name, build]))(
  "opens a synced route by a grant, on %s",
  async (_name, build) => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", "a password", "staff");
    const { app, server } = await build(directory);
    await directory.syncRoutes(app);
    const { items } = await directory.listRoutes();
    expect(items).toEqual([{ method: "GET", path: "/api/posts/:id", gone: false }]);
    const ask = () => supertest(server).get("/api/posts/7").auth("ann", "a password");
    await ask().expect(403);
    await directory.grant("staff", items[0].method, items[0].path);
    await ask().expect(200);
    await directory.close();
    await ask().expect(503);
  },
);
