import express from "express";
import Fastify from "fastify";
import Koa from "koa";
import mount from "koa-mount";
import supertest from "supertest";
import { describe, expect, it, onTestFinished } from "vitest";
import { admin } from "../../src/admin/index.js";
import { init as initFastify } from "../../src/fastify.js";
import { init } from "../../src/index.js";
import { init as initKoa } from "../../src/koa.js";
import { memoryDirectory } from "../support/databases.js";
import { before, expressFramework } from "../support/server.js";
import { KEY, validateAmong } from "../support/users.js";
import { fillLarge, PASSWORD, serveConsole, withPassword } from "./support.js";

const start = (setup) => serveConsole(expressFramework("express5", express), setup);

describe("admin()", () => {
  it("says at start-up what it lacks", async () => {
    const cansec = init({ sessionKey: KEY, directory: await memoryDirectory() });
    expect(() => admin(cansec)).toThrow(/needs "roles"/);
    expect(() => admin(cansec, {})).toThrow(/needs "roles"/);
    for (const roles of [[], "", null]) expect(() => admin(cansec, { roles })).toThrow(/"roles" of admin/);
    expect(() => admin(cansec, { roles: "admin@orgs/:org" })).toThrow(/no parameter/);
    expect(() => admin(cansec, { roles: "admin", path: "admin" })).toThrow(/"path"/);
    expect(() => admin(cansec, { roles: "admin", app: {} })).toThrow(/"app"/);
    expect(() => admin({}, { roles: "admin" })).toThrow(/what init\(\) gives/);
    expect(() => admin(init({ sessionKey: KEY }), { roles: "admin" })).toThrow(/with a directory/);
  });

  it("works under koa-mount, and under a Fastify prefix with a parameter and a path", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", PASSWORD, "admin");
    const [options, roles] = [{ sessionKey: KEY, directory }, "admin"];
    const fastify = Fastify().register(admin(initFastify(options), { roles, path: "/b" }), {
      prefix: "/:tenant",
    });
    onTestFinished(() => fastify.close());
    await fastify.ready();
    const koa = (prefix) => new Koa().use(mount(prefix, admin(initKoa(options), { roles }))).callback();
    for (const server of [koa("/a/b"), koa("/a/b/"), fastify.server]) {
      await supertest(server).get("/a/b/").expect(200);
      await supertest(server).get("/a/b/api/users").set(withPassword("ann")).expect(200);
    }
  });

  it("keeps a mount point's text out of the page's markup", async () => {
    const { server } = await start({ path: "/:tenant" });
    expect((await server.raw('/"><b>&')).text).toContain('src="./%22%3E%3Cb%3E%26/assets/main.js"');
  });

  it("takes back what the app's CORS middleware allows", async () => {
    const cors = before((_req, res) => res.set("Access-Control-Allow-Origin", "*"));
    const { server } = await start({ first: (app) => app.use(cors) });
    expect((await server.get("/admin")).headers).not.toHaveProperty("access-control-allow-origin");
  });

  it.each(["raw", "text"])("reads a body that express.%s has taken", async (kind) => {
    const { logIn } = await start({
      parsers: false,
      first: (app) => app.use(express[kind]({ type: "*/*" })),
    });
    await logIn("ann").expect(200);
  });
});

describe("signing in", () => {
  it("is the instance's own login: throttled, reported and revocable", async () => {
    const events = [];
    const options = { loginFields: { username: "email" }, onDecision: (event) => events.push(event) };
    const { logIn, as, cansec } = await start({ options });
    const ann = await as("ann");
    expect(events).toMatchObject([
      { check: "login", allowed: true, login: "ann" },
      { check: "admin", allowed: true },
    ]);
    await cansec.revokeUser("ann");
    await ann.get("users").expect(401);
    let answer = await logIn("ann", "wrong");
    for (let tries = 0; answer.status === 401 && tries < 20; tries++) answer = await logIn("ann", "wrong");
    expect(answer.body.code).toBe("throttled");
    expect(Number(answer.headers["retry-after"])).toBeGreaterThan(0);
  });

  it("does not take another instance's user", async () => {
    const other = init({
      sessionKey: KEY,
      validate: validateAmong({ eve: { id: "ann", roles: ["admin"] } }),
    });
    const { server } = await start({ first: (app) => app.use(other.validate) });
    await server.get("/admin/api/users").auth("eve", "pw").expect(401);
  });

  it("takes the user of userFrom, and changes nothing for one whom the log cannot name", async () => {
    const { server } = await start({ options: { userFrom: () => ({ roles: ["admin"] }) } });
    await server.get("/admin/api/users").expect(200);
    const { body } = await server.post("/admin/api/assign").send({ user: "x", roles: "y" }).expect(403);
    expect(body.code).toBe("no-actor");
  });
});

describe("changes", () => {
  it("records the actor of each, and no password", async () => {
    const { as, directory } = await start();
    const ann = await as("ann");
    const grant = { role: "a", actions: ["edit", "read"], resources: "posts" };
    const changes = [
      ["createAccount", { user: "cat", password: "first secret" }],
      ["setPassword", { user: "cat", password: "second secret" }],
      ["disableAccount", { user: "cat" }],
      ["enableAccount", { user: "cat" }],
      ["assign", { user: "cat", roles: ["a", "b"] }],
      ["unassign", { user: "cat", roles: "b" }],
      ["include", { role: "a", roles: "b" }],
      ["exclude", { role: "a", roles: "b" }],
      ["grant", grant],
      ["revoke", { ...grant, actions: "edit" }],
      ["removeResource", { resource: "posts" }],
      ["removeRole", { role: "a" }],
      ["removeUser", { user: "cat" }],
    ];
    for (const [name, body] of changes) await ann.post(name, body).expect(200, { changed: true });
    const { items } = await directory.listAudit({ limit: changes.length });
    expect(items.reverse()).toMatchObject(changes.map(([action]) => ({ action, actor: "ann" })));
    expect(JSON.stringify(items)).not.toContain("secret");
  });

  it("names the cause of a refusal", async () => {
    const ann = await (await start()).as("ann");
    for (const [name, body, status, code] of [
      ["assign", { user: "bob" }, 400, "bad-request"],
      ["assign", { user: { id: 1 }, roles: "a" }, 400, "bad-request"],
      ["createAccount", { user: "cat", password: "x", role: "a" }, 400, "bad-request"],
      ["assign", { user: "bob", roles: "a\0" }, 400, "bad-name"],
      ["grant", { role: "a", actions: "GET", resources: "/posts/{" }, 400, "bad-name"],
      ["setPassword", { user: "bob", password: "" }, 400, "bad-password"],
      ["setPassword", { user: "bob", password: "iloveyou" }, 400, "bad-password"],
      ["createAccount", { user: "cat", password: "x" }, 400, "bad-password"],
      ["setPassword", { user: "nobody", password: "plum kettle orbit" }, 404, "no-account"],
      ["include", { role: "a", roles: "a" }, 409, "cycle"],
      ["createAccount", { user: "bob", password: "plum kettle orbit" }, 409, "name-taken"],
      ["import", {}, 404, "not-found"],
    ])
      expect([name, (await ann.post(name, body).expect(status)).body.code]).toEqual([name, code]);
    for (const query of [{ limit: 0 }, { limit: "x" }, { limit: 201 }, { after: "nonsense" }])
      await ann.get("audit", query).expect(400);
  });

  it("may be made by an administrator who signed in with a space after their name", async () => {
    await (await (await start()).as("ann ")).post("assign", { user: "bob", roles: "a" }).expect(200);
  });

  it("has none for accounts where the app has its own logins", async () => {
    const validate = validateAmong({ ann: { id: "1", roles: ["admin"] } });
    const ann = await (await start({ options: { validate } })).as("ann", "pw");
    await ann
      .get("session")
      .expect(200, { user: "1", accounts: false, otherUsers: true, authHeader: "X-CS-Auth" });
    await ann.post("createAccount", { user: "cat", password: "x" }).expect(404);
  });
});

describe("the last administrator", () => {
  it.each([
    ["unassign", { user: "ann", roles: "owner" }],
    ["exclude", { role: "owner", roles: "chief" }],
    ["removeRole", { role: "owner" }],
    ["removeRole", { role: "chief" }],
    ["removeUser", { user: "ann" }],
    ["disableAccount", { user: "ann" }],
  ])("is kept from %s %j, until there is another who can log in", async (name, body) => {
    const { as, directory } = await start({ options: { roles: { chief: ["admin"] } } });
    await directory.include("owner", "chief");
    await directory.assign("ann", "owner");
    await directory.unassign("ann", "admin");
    await directory.assign("no account", "admin");
    await directory.assign("bob", "admin");
    await directory.disableAccount("bob");
    const ann = await as("ann");
    expect((await ann.post(name, body).expect(409)).body.code).toBe("last-administrator");
    await directory.enableAccount("bob");
    await ann.post(name, body).expect(200, { changed: true });
  });

  it("is kept when two remove each other at once", async () => {
    const { as, directory } = await start();
    await directory.assign("bob", "admin");
    const [ann, bob] = [await as("ann"), await as("bob")];
    await Promise.all([ann.post("removeUser", { user: "bob" }), bob.post("removeUser", { user: "ann" })]);
    expect((await directory.listUsers({ role: "admin" })).items).toHaveLength(1);
  });

  it("may be one whose role only the app gives", async () => {
    const validate = validateAmong({ ann: { id: "1", roles: ["owner"] } });
    const { as, directory } = await start({ options: { validate } });
    await directory.include("owner", "admin");
    await directory.assign("2", "admin");
    const ann = await as("ann", "pw");
    await ann.post("unassign", { user: "2", roles: "admin" }).expect(200);
    await ann.post("exclude", { role: "owner", roles: "admin" }).expect(409);
    for (const role of ["owner", "admin"]) await ann.post("removeRole", { role }).expect(409);
  });

  it("is kept when two, whose roles the app gives, cut each other's inclusion at once", async () => {
    const users = { ann: { id: "1", roles: ["owner"] }, bob: { id: "2", roles: ["chief"] } };
    // Both have passed the guard before either changes anything.
    let arrive = () => {};
    const validate = async (name) => {
      await arrive();
      return users[name];
    };
    const { as, directory } = await start({ options: { validate } });
    for (const role of ["owner", "chief"]) await directory.include(role, "admin");
    const [ann, bob] = [await as("ann", "pw"), await as("bob", "pw")];
    const waiting = [];
    arrive = () => new Promise((go) => waiting.push(go) === 2 && waiting.map((each) => each()));
    for (const id of ["1", "2"]) await directory.rolesOf(id);
    const answers = await Promise.all([
      ann.post("exclude", { role: "chief", roles: "admin" }),
      bob.post("exclude", { role: "owner", roles: "admin" }),
    ]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect((await directory.export()).inclusions).toHaveLength(1);
  });

  it("is kept where the app copies the directory's roles into its user", async () => {
    const validate = async (id) => ({ id, roles: await directory.rolesOf(id) });
    const { as, directory } = await start({ options: { validate } });
    await directory.assign("ann", "admin");
    await (await as("ann")).post("unassign", { user: "ann", roles: "admin" }).expect(409);
  });
});

describe("listings", () => {
  async function walk(caller, name, query) {
    const { items, next } = (await caller.get(name, query).expect(200)).body;
    return next ? [...items, ...(await walk(caller, name, { ...query, after: next }))] : items;
  }

  it("pages the code's roles among the directory's, each once", async () => {
    const { as, directory } = await start({ options: { roles: { b: ["admin", "z"], "😀": ["c"] } } });
    await directory.assign("bob", ["a", "c", "d", "ｚ"]);
    const ann = await as("ann");
    for (const limit of [1, 2, 3, 50]) {
      const roles = await walk(ann, "roles", { limit });
      expect(roles.map(({ name }) => name)).toEqual(["a", "admin", "b", "c", "d", "staff", "z", "ｚ", "😀"]);
      expect(roles.slice(2, 4)).toEqual([
        { name: "b", includes: [], includesInCode: ["admin", "z"], users: 0, administers: true },
        { name: "c", includes: [], includesInCode: [], users: 1, administers: false },
      ]);
    }
  });

  it("tells a role's own grant from one that it has in another way", async () => {
    const { as, directory, app } = await start({
      options: { permissions: { coded: { "/posts/:id": ["get"] } } },
    });
    await directory.syncRoutes(app);
    await directory.grant("reader", "GET", "/posts/:id");
    await directory.include("editor", "reader");
    await directory.grant("wide", "*", "/posts/*");
    await directory.grant("narrow", "GET", "/posts/7");
    const roles = ["reader", "editor", "coded", "wide", "narrow"].map((role) => `role=${role}`);
    const { body } = await (await as("ann")).get("permissions", `${roles.join("&")}&search=get /posts/:`);
    expect(body.items).toMatchObject([{ action: "GET", resource: "/posts/:id", route: "present" }]);
    const source = { action: "GET", resource: "/posts/:id", inCode: false };
    expect(body.items[0].cells).toEqual([
      { granted: true },
      { granted: false, through: { ...source, role: "reader" } },
      { granted: false, through: { ...source, role: "coded", inCode: true } },
      { granted: false, through: { ...source, role: "wide", action: "*", resource: "/posts/*" } },
      { granted: false },
    ]);
  });

  it.each([
    ["staff", ["staff", "GET", "/a"], ["HEAD", "/a"], "/a"],
    ["staff", ["staff", "get", "*"], ["GET", "/a"], "/a"],
    ["staff", ["staff", "GET", "/a/*"], ["GET", "/a{/:lang}/b"], "/a/b"],
    ["staff", ["staff", "GET", "/a/:n(\\d+)"], ["GET", "/a/:id(\\d+)"], "/a/7"],
    ["owner@orgs", ["owner@orgs/1", "edit", "posts"], ["edit", "posts"], "posts"],
    ["owner@orgs", ["owner@orgs/:org", "GET", "/orgs/:org"], ["GET", "/orgs/:org"], "/orgs/1"],
  ])(
    "shades the cell of %s, where the grant %j gives it %j",
    async (role, grant, [action, resource], asked) => {
      const { as, directory, cansec } = await start();
      await directory.grant(...grant);
      await directory.grant("other", action, resource);
      await directory.assign("bob", role);
      const ann = await as("ann");
      await as("bob");
      expect(cansec.can({ id: "bob" }, action, asked)).toBe(true);
      const rows = await walk(ann, "permissions", { role: [role, "owner@teams"] });
      expect(rows.find((row) => row.action === action && row.resource === resource).cells).toEqual([
        { granted: false, through: expect.objectContaining({ role: grant[0], resource: grant[2] }) },
        { granted: false },
      ]);
    },
  );

  it("refuses to list a row that could not be granted", async () => {
    const ann = await (await start()).as("ann");
    for (const query of ["action=GET", "action=GET&resource=/("])
      await ann.get("permissions", query).expect(400);
  });

  it("pages and searches 1,000 roles and 10,000 grants", async () => {
    const { as, directory } = await start();
    await fillLarge(directory);
    const ann = await as("ann");
    expect(await walk(ann, "roles", { limit: 200, search: "ROLE" })).toHaveLength(1000);
    const rows = await walk(ann, "permissions", { limit: 200, search: "/things/5", role: "role500" });
    expect(new Set(rows.map(({ resource }) => resource)).size).toBe(1000);
    expect(rows.filter(({ cells }) => cells[0].granted)).toHaveLength(10);
    await ann.get("permissions", "role=a&".repeat(21)).expect(400);
  });
});
