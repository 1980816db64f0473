import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { readFileSync } from "node:fs";
import bcrypt from "bcryptjs";
import { Mongoose } from "mongoose";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import AccessManager from "../../src/compat/access-manager/index.js";
import { fixture } from "../support/rules.js";
import { ok, serve } from "../support/server.js";
import { MONGODB_URL } from "../support/services.js";
import { appFolder } from "./app-folder.js";
import { captured, emptyDb, restoredDb } from "./mongodb.js";
import { as, captureWarnings, expectStatuses, frameworks, login } from "./support.js";

const STORED = captured("access-manager");
const ANN = { email: "ann@example.com", password: STORED.password };

const cookieOf = (response) => response.headers["set-cookie"].at(-1).split(";")[0];
const handler = (run) => (req, res, next) => run(req, res).catch(next);

/** The routes that the original's manual gives an app. */
function addRoutes(app, User) {
  app.post(
    "/rest/register",
    handler(async (req, res) => {
      await new User({ ...req.body, password: await bcrypt.hash(req.body.password, 4) }).save();
      res.json({ msg: "Registered" });
    }),
  );
  app.post(
    "/rest/login",
    handler(async (req, res) => {
      const found = await User.findOne({ email: req.body.email });
      if (!found || !(await bcrypt.compare(req.body.password, found.password)))
        return res.json({ msg: "Failed login" });
      req.session.user = found._id;
      req.session.loggedIn = true;
      await req.session.save();
      res.json({ msg: "Logged in" });
    }),
  );
  app.all(
    "/rest/logout",
    handler(async (req, res) => {
      req.user = {};
      req.session.loggedIn = false;
      await req.session.save();
      res.json({ msg: "Logged out" });
    }),
  );
  app.get("/rest/user", (req, res) => res.json(Object.assign(req.user, { password: "hidden" })));
  app.get("/rest/news/session", (req, res) =>
    res.json({ session: req.session, user: req.user, cookies: req.cookies }),
  );
}

describe.skipIf(!MONGODB_URL).each(frameworks)("access-manager on MongoDB and $name", (framework) => {
  async function start(options = {}, more = (_app) => {}) {
    const db = await restoredDb(STORED);
    const mongoose = new Mongoose();
    // As in the manual, nothing waits for the connection.
    const connected = mongoose.connect(MONGODB_URL, { dbName: db.databaseName });
    const models = {};
    const client = await serve(framework, (app) => {
      app.get("/index.html", ok).use(login);
      Object.assign(models, new AccessManager({ mongoose, expressApp: app, ...options }).models);
      more(app);
      addRoutes(app, models.user);
      app.use(ok);
    });
    onTestFinished(() => mongoose.disconnect());
    await Promise.all([connected, ...Object.values(models).map((model) => model.init())]);
    return { client, db, models, mongoose };
  }

  it("logs a stored user in and out under the stored rules, in one session whose cookie changes", async () => {
    const { client, models } = await start();
    const browser = client.browser();
    const first = await browser.get("/rest/news/session").set("Cookie", "theme=dark");
    expect(first.body).toMatchObject({
      session: { loggedIn: false },
      user: { roles: ["anonymous"] },
      cookies: { theme: "dark" },
    });
    expect(first.headers["set-cookie"]).toEqual([
      expect.stringMatching(/^session=[\w-]{43}; Path=\/; HttpOnly; SameSite=Lax$/),
    ]);
    await browser.get("/rest/messages").expect(403, "Forbidden");
    await browser
      .post("/rest/login")
      .send({ ...ANN, password: "wrong" })
      .expect(200, { msg: "Failed login" });

    const loggedIn = cookieOf(await browser.post("/rest/login").send(ANN).expect(200, { msg: "Logged in" }));
    expect((await browser.get("/rest/user")).body).toMatchObject({ email: ANN.email, password: "hidden" });
    const wanted = {
      "/rest/messages/1": 200,
      "PATCH /rest/admin": 200,
      "POST /rest/login": 403,
      "/unlisted": 403,
    };
    await expectStatuses(client, wanted, { Cookie: loggedIn });
    await expectStatuses(client, { "/rest/user": 403 }, { Cookie: cookieOf(first) });
    expect(JSON.stringify(await models.session.collection.find().toArray())).not.toContain(loggedIn.slice(8));

    await browser.post("/rest/logout").expect(200, { msg: "Logged out" });
    await browser.post("/rest/logout").expect(403);
    await browser.post("/rest/login").send(ANN).expect(200, { msg: "Logged in" });
    await expectStatuses(client, { "/rest/user": 403 }, { Cookie: loggedIn });
    expect((await browser.get("/rest/news/session")).body.session._id).toBe(first.body.session._id);

    await models.user.updateOne({}, { roles: ["user"] });
    await browser.get("/rest/admin").expect(403);
    await models.user.deleteOne({});
    await browser.get("/rest/user").expect(403);
  });

  it("opens no session with the original's cookie, a query or junk, and stores none for a refusal", async () => {
    const { client, models } = await start();
    const [old] = STORED.collections.sessions.documents;
    expect([old.loggedIn, STORED.cookie]).toEqual([true, expect.stringContaining(String(old._id))]);
    await client.post("/rest/login").send(ANN).expect(200, { msg: "Logged in" });
    const values = [old._id, encodeURIComponent('j:{"$ne":null}'), "j:null", "junk", "%", "", "A".repeat(43)];
    for (const Cookie of [STORED.cookie, ...values.map((value) => `session=${value}`)])
      await expectStatuses(
        client,
        { "/rest/user": 403, "/index.html": 200, "/rest/admin/rest/news": 403 },
        { Cookie },
      );
    expect(await models.session.countDocuments()).toBe(2);
  });

  it("takes the app's own schemas, and keeps the cookie when only data changes", async () => {
    const { Schema } = new Mongoose();
    const { client } = await start(
      {
        userSchema: {
          firstName: { type: String, required: true },
          email: String,
          password: String,
          roles: [String],
        },
        sessionSchema: new Schema({
          loggedIn: Boolean,
          user: Schema.Types.ObjectId,
          visits: { type: Number, default: 0 },
        }),
        aclSchema: { path: String, note: String, roles: [{ role: String, methods: [String] }] },
      },
      (app) =>
        app.get(
          "/rest/news/visits",
          handler(async (req, res) => res.json((await req.session.$inc("visits", 1).save()).visits)),
        ),
    );
    const browser = client.browser();
    const bo = { email: "bo@example.com", password: "a password", roles: ["user"] };
    await browser.get("/rest/news/visits").expect(200, "1");
    await browser
      .post("/rest/register")
      .send(bo)
      .expect(500, /firstName/);
    await browser
      .post("/rest/register")
      .send({ ...bo, firstName: "Bo" })
      .expect(200, { msg: "Registered" });
    await browser.post("/rest/login").send(bo).expect(200, { msg: "Logged in" });
    expect((await browser.get("/rest/user")).body.firstName).toBe("Bo");
    expect((await browser.get("/rest/news/visits").expect(200, "2")).headers["set-cookie"]).toBeUndefined();
  });

  it("follows the rules as they change, and passes over what it cannot read", async () => {
    const warnings = captureWarnings();
    const { client, db, models } = await start();
    const everyone = (methods) => ({ role: "*", methods });
    await expectStatuses(client, { "/a": 403, "/rest/news": 200 });
    await models.acl.create({
      path: "/a",
      roles: [everyone("PATCH"), { role: "admin", methods: ["DELETE"] }],
    });
    await models.acl.deleteOne({ path: "/rest/news*" });
    await db
      .collection("acls")
      .insertMany([
        { roles: [everyone(["ALL"])] },
        { path: "", roles: [everyone(["ALL"])] },
        { path: "/b", roles: [null, everyone(["put", "GET"]), everyone("POST")] },
      ]);
    await expectStatuses(client, {
      "PATCH /a": 200,
      "DELETE /a": 403,
      "/rest/news": 403,
      "/b": 200,
      "POST /b": 200,
      "PUT /b": 403,
    });
    expect(warnings).toEqual(Array(3).fill(expect.stringMatching(/skips the stored rule [\da-f]{24}: /)));
  });

  it("takes its rules from a file if one is given, and a user from earlier middleware", async () => {
    const { client } = await start({ acl: fixture("compat/access-manager.json") });
    await expectStatuses(client, { "/api/news": 200, "/rest/news": 403, "/api/me": 403 });
    await expectStatuses(client, { "/api/me": 200 }, as({ user: { _id: "1", roles: ["user"] } }));
  });

  it("sends the cookie of a login whose save is not awaited, and warns of one that comes too late", async () => {
    const warnings = captureWarnings();
    const [{ _id }] = STORED.collections.users.documents;
    const saves = [];
    const { client } = await start({}, (app) =>
      app.set("trust proxy", "loopback").get("/rest/news/:when", (req, res) => {
        res.cookie("theme", "dark");
        if (req.params.when === "late") res.end();
        saves.push(Object.assign(req.session, { user: _id, loggedIn: true }).save());
        res.end();
      }),
    );
    const early = await client.get("/rest/news/early").set("X-Forwarded-Proto", "https");
    const late = await client.get("/rest/news/late");
    await Promise.all(saves);
    expect(early.headers["set-cookie"]).toEqual([
      "theme=dark; Path=/",
      expect.stringMatching(/^session=.*; Secure$/),
    ]);
    await client.get("/rest/user").set("Cookie", cookieOf(early)).expect(200);
    await client.get("/rest/user").set("Cookie", late.headers["set-cookie"][0].split(";")[0]).expect(403);
    expect(warnings).toEqual([expect.stringContaining("before you answer")]);
  });

  it("gives each of two overlapping logins on one session its own user", async () => {
    const slow = new EventEmitter();
    const { client, models } = await start({}, (app) =>
      app.post("/rest/login", (req, _res, next) => {
        if (!req.query.slow) return next();
        slow.once("go", next).emit("waiting");
      }),
    );
    const bo = { email: "bo@example.com", password: "a password" };
    await models.user.create({ ...bo, password: await bcrypt.hash(bo.password, 4), roles: ["user"] });
    const first = cookieOf(await client.post("/rest/login").send(bo));
    const shared = cookieOf(await client.post("/rest/logout").set("Cookie", first));
    const bos = client.post("/rest/login?slow=1").set("Cookie", shared).send(bo).then(cookieOf);
    await once(slow, "waiting");
    await client.post("/rest/login").set("Cookie", shared).send(ANN).expect(200, { msg: "Logged in" });
    slow.emit("go");
    expect((await client.get("/rest/user").set("Cookie", await bos)).body.email).toBe(bo.email);
  });

  it("fails with a 503 when the database does", async () => {
    const failures = vi.fn((error, _req, res, _next) => res.sendStatus(error.statusCode));
    const { client, mongoose } = await start({}, (app) =>
      app.use((error, req, res, next) => failures(error, req, res, next)),
    );
    await mongoose.connection.getClient().close();
    mongoose.set("bufferCommands", false);
    await client.get("/rest/news").expect(503);
    expect(failures.mock.calls[0][0].code).toBe("CANSEC_UNAVAILABLE");
  });
});

describe.skipIf(!MONGODB_URL)("--import-acl", () => {
  const APP = `const mongoose = require("mongoose");
    const AccessManager = require("cansec/compat/access-manager");
    const app = require("express")();
    mongoose.connect(process.env.URL, { dbName: process.env.DB });
    new AccessManager({ mongoose, expressApp: app });
    app.use((req, res) => console.log("admitted"));
    app.handle({ method: "GET", url: "/rest/news", headers: {} }, { setHeader() {} }, (error) => console.log(error.statusCode));
    app.listen(0, "127.0.0.1");`;

  async function run(db, flag, files = {}) {
    const child = spawn(process.execPath, ["app.cjs", flag], {
      cwd: appFolder({ "app.cjs": APP, ...files }, "express4"),
      env: { URL: MONGODB_URL, DB: db.databaseName },
    });
    onTestFinished(() => void child.kill());
    const [out, err, [status]] = await Promise.all([
      child.stdout.toArray(),
      child.stderr.toArray(),
      once(child, "exit"),
    ]);
    return { status, text: [...out, ...err].join("") };
  }

  const plain = (entries) =>
    entries
      .map(({ path, roles }) => ({ path, roles: roles.map(({ role, methods }) => ({ role, methods })) }))
      .sort((a, b) => a.path.localeCompare(b.path));
  const rulesIn = async (db) => plain(await db.collection("acls").find().toArray());

  it("stores the original's examples, admits nobody meanwhile, and ends the process", async () => {
    const db = await emptyDb();
    expect(await run(db, "--import-acl")).toEqual({ status: 0, text: "503\nImported 7 ACL entries.\n" });
    expect(await rulesIn(db)).toEqual(plain(STORED.collections.acls.documents));
  });

  it("replaces the rules with a file's, and mends a collection that has lost its index", async () => {
    const db = await emptyDb();
    const stale = (path) => ({ path, roles: [{ role: "*", methods: ["ALL"] }] });
    await db.collection("acls").insertMany(["/api/me", "/api/me", "/gone"].map(stale));
    const text = readFileSync(fixture("compat/access-manager.json"), "utf8");
    const exported = JSON.parse(text).map((entry) => ({ _id: { $oid: "1" }, ...entry }));
    expect(await run(db, "--import-acl=mine.json", { "mine.json": JSON.stringify(exported) })).toMatchObject({
      status: 0,
    });
    expect(await rulesIn(db)).toEqual(plain(JSON.parse(text)));
    expect(await db.collection("acls").indexExists("path_1")).toBe(true);
    expect(await run(db, "--import-acl=none.cjs", { "none.cjs": "module.exports = [];" })).toMatchObject({
      status: 0,
    });
    expect(await rulesIn(db)).toEqual([]);
  });

  it.each([
    ["{}", "must be a list"],
    [
      `[{ "path": "/a", "roles": [] },\n{ "path": "/a", "roles": [] }]`,
      `bad.json:2:1: "path" must be unlike any other`,
    ],
  ])("changes nothing for the file %s", async (file, message) => {
    const db = await restoredDb(STORED);
    expect(await run(db, "--import-acl=bad.json", { "bad.json": file })).toEqual({
      status: 1,
      text: expect.stringContaining(message),
    });
    expect(await rulesIn(db)).toEqual(plain(STORED.collections.acls.documents));
  });
});
