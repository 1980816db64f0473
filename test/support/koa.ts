import { bodyParser } from "@koa/bodyparser";
import Router from "@koa/router";
import Koa from "koa";
import mount from "koa-mount";
import session from "koa-session";
import { guardOf } from "../../src/guards/guard.js";
import { init } from "../../src/koa.js";
import { VERBS } from "./server.js";

/** Runs the suite's own `(req, res, next)` steps. cansec's middleware is mounted as it is. */
function toMiddleware(step) {
  if (guardOf(step) || step.isNative) return step;
  return (ctx, next) =>
    new Promise((resolve) => {
      const res = {
        setHeader: (name, value) => ctx.set(name, value),
        end: (body = "") => resolve(Object.assign(ctx, { body })),
      };
      step(ctx, res, () => resolve(next()));
    });
}

const chain = (steps) => steps.flat(2).map(toMiddleware);

function memoryStore() {
  const sessions = new Map();
  return {
    get: (id) => JSON.parse(sessions.get(id) ?? "null"),
    set: (id, data) => sessions.set(id, JSON.stringify(data)),
    destroy: (id) => sessions.delete(id),
  };
}

export const koaFramework = {
  name: "koa",
  init,
  isKoa: true,
  trustProxy: { proxy: true },
  subRouter() {
    const router = new Router();
    return {
      get: (path, ...steps) => router.get(path, ...chain(steps)),
      mountOn: (app, path) => app.native.use(mount(path, new Koa().use(router.routes()))),
    };
  },
  create({ parsers = true, settings = {}, session: kind } = {}) {
    const koa = new Koa({ keys: ["a secret for tests"], proxy: settings.proxy });
    const router = new Router(settings.router);
    koa.use((ctx, next) =>
      next().catch((error) =>
        Object.assign(ctx, { status: error.status ?? 500, body: `handled: ${error.message}` }),
      ),
    );
    if (parsers) koa.use(bodyParser({ jsonLimit: "5mb" }));
    if (kind) {
      const store = kind === "cookie" ? undefined : memoryStore();
      if (kind === "broken") store.destroy = () => Promise.reject(new Error("store down"));
      koa.use(session({ store, key: "session" }, koa));
      Object.defineProperty(koa.context, "sessionID", {
        get() {
          return Object.getOwnPropertySymbols(this)
            .map((key) => this[key]?.externalKey)
            .find(Boolean);
        },
      });
    }
    const app = { native: koa, router, use: (...steps) => chain(steps).map((step) => koa.use(step)) };
    for (const verb of VERBS) app[verb] = (path, ...steps) => router[verb](path, ...chain(steps));
    return { app, listen: () => koa.use(router.routes()).listen(0, "127.0.0.1") };
  },
};
