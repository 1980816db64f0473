import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import supertest from "supertest";
import { describe, expect, it, onTestFinished } from "vitest";
import { init } from "../../src/index.js";
import { fixture, tempFile } from "../support/rules.js";
import { ok, serve } from "../support/server.js";
import { MONGODB_URL } from "../support/services.js";
import { appFolder } from "./app-folder.js";
import { captured, restoredDb } from "./mongodb.js";
import { as, captureWarnings, expectStatuses, frameworks, login } from "./support.js";

const SAMPLES = readFileSync("docs/reference/compat.md", "utf8")
  .split(/^## /m)
  .flatMap((section) =>
    [...section.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({
      heading: section.split("\n")[0],
      language,
      text,
    })),
  );
const RULE_SAMPLES = SAMPLES.filter(({ language }) => ["yaml", "json"].includes(language));

const holding = (...roles) => ({ id: "7", roles });

/** For each section, users (or nobody) and the statuses that the page promises them. */
const PROMISES = {
  "express-acl and koa-2-acl": [
    [null, { "POST /login": 200, "/api/orders": 401 }],
    [holding("owner"), { "DELETE /api/orders/refunds/1": 200 }],
    [
      holding("clerk"),
      {
        "/api/orders/?a=1": 200,
        "POST /api/orders/1": 200,
        "PUT /api/orders/1": 403,
        "/api/orders/refunds": 403,
        "/api/orders/REFUNDS/1": 403,
      },
    ],
  ],
  "connect-roles 3": [
    [null, { "POST /posts": 401 }],
    [holding("editor"), { "POST /posts": 200, "DELETE /posts": 403 }],
    [holding("chief"), { "POST /posts": 200 }],
    [holding("reader"), { "POST /posts": 403 }],
  ],
  "connect-roles 1": [
    [null, { "/join": 200, "/people/7/edit": 401 }],
    [holding(), { "/join": 403, "/people/7/edit": 200, "/people/8/edit": 403, "/admin": 403 }],
    [holding("admin"), { "/admin": 200, "/admin/logs": 200 }],
  ],
  "a-seal": [
    [null, { "/menu": 200, "POST /menu": 401, "/vault": 401 }],
    [holding("keeper"), { "/menu": 200, "POST /vault/1": 200, "DELETE /vault/1": 403, "/vaults": 403 }],
  ],
  "rest-bac": [
    [holding("clerk"), { "/v1/shelf/3": 200, "POST /v1/shelf": 403, "/v1/shelf/safe/key": 403 }],
    [holding("clerk", "boss"), { "POST /v1/shelf": 200, "/v1/shelf/safe/key": 200 }],
  ],
  "express-reaccess": [
    [
      { name: "ann", inns: [{ id: 1 }, { id: 2 }] },
      { "PUT /cooks/ann": 200, "/cooks/anna": 403, "/inns/2": 200, "/inns/12": 403, "PUT /inns/2": 403 },
    ],
    [holding(), { "/cooks/undefined": 403, "/inns/2": 403 }],
  ],
  acl: [
    [null, { "/logs/5": 401 }],
    [holding("chief"), { "PUT /logs/5": 200, "DELETE /logs/5": 403, "/logs": 403 }],
    [holding("visitor"), { "/logs/5": 403 }],
  ],
  "express-endpoint-acl": [
    [null, { "/public/a.css": 200, "/stock/public/a": 401 }],
    [holding("Admin"), { "DELETE /till": 200 }],
    [holding("Clerk"), { "/stock": 200, "/stock/4": 200, "POST /stock": 403 }],
  ],
  "access-manager": [
    [
      null,
      { "/api/news/1": 200, "/api/newsletter": 200, "POST /api/login": 200, "/api/office/api/news": 401 },
    ],
    [holding("super"), { "POST /api/login": 403, "PATCH /api/office/1": 200, "DELETE /api/news/1": 403 }],
  ],
};

it("has promises for each rule sample on the page", () => {
  expect(RULE_SAMPLES.map(({ heading }) => heading)).toEqual(Object.keys(PROMISES));
});

describe.each(frameworks)("the rules in our own form, on $name", (framework) => {
  function start({ language, text }, wrap = (_cansec, authorizer) => authorizer) {
    const cansec = init({ sessionKey: "k".repeat(32), userFrom: (req) => req.user });
    const authorizer = cansec.authorizer(tempFile(`rules.${language}`, text));
    return serve(framework, (app) => app.use(login, cansec.validate, wrap(cansec, authorizer), ok));
  }

  it.each(RULE_SAMPLES)("decide as the section on $heading says", async (sample) => {
    const warnings = captureWarnings();
    const client = await start(sample);
    for (const [user, wanted] of PROMISES[sample.heading]) await expectStatuses(client, wanted, as({ user }));
    expect(warnings).toEqual([]);
  });

  it("let a preflight through, and no other method", async () => {
    const client = await start(RULE_SAMPLES[0], (cansec, authorizer) =>
      cansec.unless({ method: "OPTIONS" }, authorizer),
    );
    await expectStatuses(client, { "OPTIONS /api/orders": 200, "POST /api/orders": 401 });
  });
});

describe.skipIf(!MONGODB_URL)("the sample for access-manager on MongoDB", () => {
  it("registers and logs in, and takes neither roles nor a query from the body", async () => {
    const { text } = SAMPLES.find(({ heading }) => heading === "access-manager");
    const db = await restoredDb(captured("access-manager"));
    const url = new URL(MONGODB_URL);
    url.pathname = db.databaseName;
    const main = `const app = require("./app.cjs");
      app.use((req, res) => res.end());
      const server = app.listen(0, "127.0.0.1", () => process.stdout.write(String(server.address().port)));`;
    const child = spawn(process.execPath, ["main.cjs"], {
      cwd: appFolder({ "app.cjs": `${text}module.exports = app;`, "main.cjs": main }, "express"),
      env: { MONGODB_URL: url.href },
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => void child.kill());
    const browser = supertest.agent(`http://127.0.0.1:${await once(child.stdout, "data")}`);
    const bo = { email: "bo@example.com", password: "a long password" };
    await browser
      .post("/rest/register")
      .send({ ...bo, roles: ["admin"] })
      .expect(201);
    await browser
      .post("/rest/login")
      .send({ ...bo, email: { $gt: "b" } })
      .expect(401);
    await browser.post("/rest/login").send(bo).expect(204);
    await browser.get("/rest/messages").expect(200);
    await browser.get("/rest/admin").expect(403);
    await browser.post("/rest/logout").expect(204);
    await browser.get("/rest/messages").expect(403);
    await browser
      .post("/rest/login")
      .send({ email: "ann@example.com", password: "an old password" })
      .expect(204);
    await browser.get("/rest/admin").expect(200);
  });
});

describe.each(["express4", "express"])("the recipe for access-manager, on %s", (express) => {
  async function start() {
    const { text } = SAMPLES.find(
      (sample) => sample.heading === "access-manager" && sample.text.includes("openDirectory"),
    );
    const main = `import { app } from "./app.mjs";
      app.get("/api/news/visits", (req, res) => res.json((req.session.visits = (req.session.visits ?? 0) + 1)));
      const server = app.listen(0, "127.0.0.1", () => process.stdout.write(String(server.address().port)));`;
    const files = {
      "app.mjs": text,
      "main.mjs": main,
      "acl.json": readFileSync(fixture("compat/access-manager.json")),
    };
    const child = spawn(process.execPath, ["main.mjs"], {
      cwd: appFolder(files, express),
      env: { SECRET: "s".repeat(32), DATABASE_URL: "sqlite::memory:" },
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => void child.kill());
    const [port] = await once(child.stdout, "data");
    return `http://127.0.0.1:${port}`;
  }

  it("registers, logs in and logs out, in one session whose id changes", async () => {
    const url = await start();
    const browser = supertest.agent(url);
    const ann = { email: "ann@example.com", password: "a long password" };
    const earlier = (await browser.get("/api/news/visits").expect(200, "1")).headers["set-cookie"];
    await browser.get("/api/me").expect(403);
    await browser
      .post("/api/register")
      .send({ ...ann, roles: ["super"] })
      .expect(200, { msg: "Registered" });
    await browser.post("/api/register").send(ann).expect(409);
    for (const body of [undefined, { email: "bo" }, { ...ann, email: { $ne: null } }])
      await browser.post("/api/register").send(body).expect(400);

    await browser
      .post("/api/login")
      .send({ ...ann, password: "wrong" })
      .expect(401);
    const loggedIn = (await browser.post("/api/login").send(ann).expect(200, { msg: "Logged in" })).headers[
      "set-cookie"
    ];
    await browser.get("/api/me").expect(200, { id: ann.email, roles: ["user"] });
    await browser.get("/api/office").expect(403);
    await browser.post("/api/login").send(ann).expect(403);
    await supertest(url).get("/api/me").set("Cookie", earlier).expect(403);

    await browser.post("/api/logout").expect(200, { msg: "Logged out" });
    await browser.post("/api/logout").expect(403);
    await supertest(url).get("/api/me").set("Cookie", loggedIn).expect(403);
    await browser.get("/api/news/visits").expect(200, "2");
  });
});
