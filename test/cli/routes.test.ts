import { once } from "node:events";
import { createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { cansec, project } from "./support.js";

const ROUTES = `const cansec = init(); const app = express(); const show = (req, res) => res.end();
  app.use("/api", express.Router().get("/me", cansec.restrictToLoggedIn, show)); app.get("/leak", show);`;
const ESM = `import { init } from "cansec"; import express from "express";`;
const CJS = `const { init } = require("cansec"); const express = require("express4");`;
const KOA = `import { init } from "cansec/koa"; import Koa from "koa"; import Router from "@koa/router"; import mount from "koa-mount";
  const cansec = init(); const [app, api] = [new Koa(), new Koa()];
  api.use(new Router().get("/me", cansec.restrictToLoggedIn, () => {}).routes());
  app.use(mount("/api", api)).use(new Router().get("/leak", () => {}).routes());`;
const FASTIFY = `import { init } from "cansec/fastify"; import Fastify from "fastify";
  const cansec = init(); const app = Fastify({ logger: true }); app.log.info("to file descriptor 1");
  app.register(async (api) => api.get("/me", { preHandler: cansec.restrictToLoggedIn }, () => ""), { prefix: "/api" });
  app.get("/leak", () => "");`;
const RESTIFY = `const cansec = require("cansec").init(); const app = require("restify").createServer();
  app.get("/api/me", cansec.restrictToLoggedIn, async () => {}); app.get("/leak", async () => {});`;
const BUSY = `console.log("{ noise"); setInterval(() => {}, 1000);`;

const routesOf = (name, source, ...options) =>
  project({ [name]: source }).run(["routes", name, "--json", ...options]);
const listed = ({ routes }) =>
  routes.map(({ method, path, guarded }) => `${method} ${path} ${guarded}`).sort();
const BOTH = ["GET /api/me true", "GET /leak false"];

describe("loading", () => {
  it.each([
    ["a default export", "a.mjs", `${ESM} ${ROUTES} ${BUSY} export default app;`],
    [
      "module.exports",
      "a.cjs",
      `${CJS} ${ROUTES} module.exports = app; if (require.main === module) process.exit(9);`,
    ],
    ["a compiled module", "a.cjs", `${CJS} ${ROUTES} exports.__esModule = true; exports.default = app;`],
    ["a server", "a.cjs", `${CJS} ${ROUTES} exports.server = require("http").createServer(app);`],
    [
      "a builder",
      "a.mjs",
      `${ESM} export function drop() { process.exit(9); } export async function createApp() { ${ROUTES} return { app }; }`,
    ],
    ["a CommonJS builder", "a.cjs", `${CJS} module.exports = () => { ${ROUTES} return app; };`],
    ["TypeScript", "a.ts", `${ESM} enum Port { Web = 80 } ${ROUTES} app.listen(Port.Web);`],
    [
      "an app that listens later",
      "a.cjs",
      `${CJS} ${BUSY} setTimeout(() => { ${ROUTES} app.listen(0); }, 200);`,
    ],
    [
      "an app that never ends its module",
      "a.mjs",
      `${ESM} ${ROUTES} ${BUSY} app.listen(0); await new Promise(() => {});`,
    ],
    [
      "a server with a handler of its own",
      "a.cjs",
      `${CJS} ${ROUTES} require("http").createServer((req, res) => app(req, res)).listen(0);`,
    ],
    [
      "routes that are added after listen",
      "a.cjs",
      `${CJS} ${ROUTES.replace(`app.get("/leak", show);`, "")} module.exports = app;
      app.listen(0, () => setTimeout(() => app.get("/leak", show), 100));`,
    ],
    ["Koa that only listens", "a.mjs", `${KOA} app.listen(0);`],
    ["Fastify that only listens", "a.mjs", `${FASTIFY} await app.listen({ port: 0 });`],
    ["Fastify that is not ready", "a.mjs", `${FASTIFY} export default app;`],
    ["restify that only listens", "a.cjs", `${RESTIFY} app.listen(0, () => console.log(app.url));`],
  ])("takes %s", async (_case, name, source) => {
    const { code, json, err } = await routesOf(name, source);
    expect(code, err).toBe(0);
    expect(listed(json())).toEqual(BOTH);
  });

  it.each([
    ["Express", `${ESM} ${ROUTES} cansec.assertGuarded(app); export default app;`],
    [
      "Express that catches it",
      `${ESM} ${ROUTES} try { cansec.assertGuarded(app); } catch { process.exit(1); }`,
    ],
    ["a builder", `${ESM} export default () => { ${ROUTES} cansec.assertGuarded(app); return app; };`],
    ["Koa", `${KOA} cansec.assertGuarded(app);`],
    ["Fastify", `${FASTIFY} cansec.assertGuarded(app); await app.listen({ port: 0 });`],
    ["Fastify that is not ready", `${FASTIFY} cansec.assertGuarded(app); export default app;`],
  ])("prints the table when assertGuarded throws in %s", async (_case, source) => {
    const { code, json, err } = await routesOf("a.mjs", source, "--strict");
    expect(code, err).toBe(1);
    expect(listed(json())).toEqual(BOTH);
  });

  it("binds no port", async () => {
    const taken = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void taken.close());
    await once(taken, "listening");
    const source = `${ESM} ${ROUTES} await new Promise((done, fail) => app.listen(${taken.address().port}, "127.0.0.1", (error) => error ? fail(error) : done()));`;
    expect((await routesOf("a.mjs", source)).code).toBe(0);
  });

  it("lists each app that listens, or the one that is named", async () => {
    const source = `${ESM} ${ROUTES} app.listen(0); export const ops = express().get("/metrics", show); ops.listen(0);`;
    expect(listed((await routesOf("a.mjs", source)).json())).toEqual([...BOTH, "GET /metrics false"]);
    expect(listed((await routesOf("a.mjs", source, "--export", "ops")).json())).toEqual([
      "GET /metrics false",
    ]);
  });

  it.each([
    ["throws", "\nthrow new Error('no DATABASE_URL');", /Error: no DATABASE_URL \(.*a\.mjs:2:7\)/],
    ["exits", "process.exit(0);", /process\.exit\(0\)/],
    ["has no app", "export const answer = 42;", /neither exports an app nor listens/],
    [
      "hides its app from its server",
      `import { createServer } from "node:http"; createServer(() => {}).listen(0);`,
      /It listens, but/,
    ],
    [
      "needs arguments",
      "export const createApp = ({ key }) => key;",
      /"createApp" was called with no arguments/,
    ],
    ["has no route", `${ESM} export default express();`, /no route/],
    ["never ends", "for (;;);", /within 4 seconds/],
  ])("exits with 2 for a module that %s", async (_case, source, message) => {
    const { code, err } = await routesOf("a.mjs", source, "--timeout", _case === "never ends" ? "4" : "30");
    expect([code, err]).toEqual([2, expect.stringMatching(message)]);
    expect(err).not.toMatch(/^\s+at /m);
  });
});

it("gives the app the variables of --env-file", async () => {
  const { run } = project({
    "a.mjs": `import express from "express"; export default express().get(process.env.ROUTE, () => {});`,
    "ci.env": "ROUTE=/from-env\n",
  });
  expect((await run(["routes", "a.mjs", "--env-file", "ci.env"])).out).toContain("/from-env");
  const missing = await run(["routes", "a.mjs", "--env-file", "other.env"]);
  expect([missing.code === 0, missing.err]).toEqual([false, expect.stringContaining("other.env")]);
});

it("tells a rule file from an app", async () => {
  const { code, err } = await cansec(["routes", "rules.yaml"]);
  expect([code, err]).toEqual([2, expect.stringContaining("the module that makes the app")]);
});

it("fails on an unguarded route only with --strict, and prints Markdown", async () => {
  expect((await cansec(["routes", "apps/blog.js"])).code).toBe(0);
  const { code, out } = await cansec([
    "routes",
    "apps/blog.js",
    "--strict",
    "--markdown",
    "--role",
    "editor",
  ]);
  expect(code).toBe(1);
  expect(out).toContain("| `POST /api/posts` | `restrictToRoles(editor)` | no | no | yes |");
  expect(out).toContain("| `GET /api/export` | **unguarded** | yes | yes | yes |");
});
