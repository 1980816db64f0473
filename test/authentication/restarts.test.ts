import { once } from "node:events";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import supertest from "supertest";
import { describe, expect, it, vi } from "vitest";
import { openDirectory } from "../../src/directory.js";
import { hashPassword } from "../../src/passwords.js";
import { soon } from "../directory/support.js";
import { ownRedis, runServer } from "../support/processes.js";
import { tempFile } from "../support/rules.js";
import { canStartRedis } from "../support/services.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, KEY, tokenOf } from "../support/users.js";

const [ANN, PASSWORD, NEW_PASSWORD] = ["ann@example.com", "plum kettle orbit", "quiet walnut river"];
const NEW_KEY = "0123456789abcdef0123456789abcdef";

async function kill(child) {
  child.kill("SIGKILL");
  await once(child, "close");
}

/** One machine, with a table of users and an empty state folder. */
async function machine({ hasDirectory = false, hasTable = true, ...common } = {}) {
  const passwordHash = await hashPassword(PASSWORD, { cost: 4 });
  const rows = ["ann", "bob", "root"].map((name, at) => ({
    id: at + 1,
    name,
    email: `${name}@example.com`,
    roles: name === "root" ? ["admin"] : [],
    passwordHash,
  }));
  const table = tempFile("users.json", JSON.stringify(rows));
  const stateFolder = join(dirname(table), "state");
  mkdirSync(stateFolder);
  const database = hasDirectory ? `sqlite:${join(dirname(table), "cansec.db")}` : undefined;
  if (database && !hasTable) {
    const directory = await openDirectory(database);
    for (const name of [ANN, "bob", "root"]) await directory.createAccount(name, PASSWORD);
    await directory.assign("root", "admin");
    await directory.close();
  }

  async function start(options = {}, env = {}) {
    const setup = { sessionKey: KEY, database, table: hasTable ? table : undefined, ...common, ...options };
    const { url, child, output } = await runServer("test/support/restarted-app.ts", {
      SETUP: JSON.stringify(setup),
      NODE_ENV: "production",
      XDG_STATE_HOME: stateFolder,
      ...env,
    });
    const http = supertest(url);
    const post = (path, token, body = {}) =>
      http
        .post(path)
        .set(token ? bearer(token) : {})
        .send(body);
    return {
      http,
      post,
      output,
      kill: () => kill(child),
      logIn: async (name) => tokenOf(await http.get("/me").set(basic(name, PASSWORD)).expect(200)),
      onDevice: async (email) =>
        (await post("/account/api/login", undefined, { email, password: PASSWORD }).expect(200)).body.token,
      statuses: (...tokens) =>
        Promise.all(tokens.map(async (token) => (await http.get("/me").set(bearer(token))).status)),
    };
  }

  return { start, stateFolder };
}

describe("with a directory", () => {
  it("keeps each kind of logout through a crash, and tells a second server", async () => {
    const { start, stateFolder } = await machine({ hasDirectory: true, hasTable: false });
    const [first, second] = [await start(), await start()];
    const [loggedOut, ended, other] = [
      await first.onDevice(ANN),
      await first.onDevice(ANN),
      await first.logIn(ANN),
    ];
    const [bob, root] = [await first.onDevice("bob"), await first.onDevice("root")];
    expect(await second.statuses(loggedOut, ended, other, bob)).toEqual([200, 200, 200, 200]);

    await first.post("/logout", loggedOut).expect(200);
    const { body } = await first.http.get("/account/api/devices").set(bearer(ended)).expect(200);
    const last = await first.onDevice(ANN);
    await first.post("/account/api/devices/end", last, { id: body.items[0].id }).expect(200);
    expect(await first.statuses(loggedOut, ended, other)).toEqual([401, 401, 200]);
    await soon(() => second.statuses(loggedOut, ended, other), [401, 401, 200]);
    const kept = await first
      .post("/account/api/devices/end-others", last, { password: PASSWORD })
      .expect(200);
    await first.post("/admin/api/endLogins", root, { user: "bob" }).expect(200);
    await first.kill();

    const tokens = [loggedOut, ended, other, last, bob, kept.body.token, root];
    const expected = [401, 401, 401, 401, 401, 200, 200];
    await soon(() => second.statuses(...tokens), expected);
    expect(await (await start()).statuses(...tokens)).toEqual(expected);
    expect(readdirSync(stateFolder)).toEqual([]);
  });

  it.each(["reset", "change"])(
    "keeps a %s of a password in the app's own table, whatever name began the login",
    async (way) => {
      const { start } = await machine({ hasDirectory: true });
      const first = await start();
      const [byName, byAddress, bob] = [
        await first.logIn("ann"),
        await first.logIn(ANN),
        await first.logIn("bob"),
      ];
      if (way === "reset") {
        await first.post("/account/api/forgot", undefined, { email: ANN }).expect(202);
        await vi.waitFor(() => expect(first.output()).toMatch(/mail reset \S+\n/), { timeout: 20_000 });
        const token = new URL(/mail reset (\S+)/.exec(first.output())[1]).searchParams.get("token");
        await first.post("/account/api/reset", undefined, { token, password: NEW_PASSWORD }).expect(200);
      } else {
        const body = { password: PASSWORD, newPassword: NEW_PASSWORD };
        await first.post("/account/api/password", await first.onDevice(ANN), body).expect(200);
      }
      await first.kill();
      expect(await (await start()).statuses(byName, byAddress, bob)).toEqual([401, 401, 200]);
    },
  );

  it.skipIf(!canStartRedis())(
    "tells every server at once through Redis, and revives nothing when Redis is emptied",
    async () => {
      const { redis, url, startAgain } = await ownRedis();
      const { start } = await machine({ hasDirectory: true, redis: url });
      const [first, second] = [await start(), await start()];
      const tokens = [await first.logIn("ann"), await first.logIn("bob"), await first.logIn("root")];
      await first.post("/logout", tokens[0]).expect(200);
      expect(await second.statuses(...tokens)).toEqual([401, 200, 200]);
      await first.post("/revoke/2").expect(200);
      expect(await second.statuses(...tokens)).toEqual([401, 401, 200]);
      await Promise.all([first.kill(), second.kill(), kill(redis)]);
      await startAgain();
      expect(await (await start()).statuses(...tokens)).toEqual([401, 401, 200]);
    },
  );
});

describe("with neither a directory nor Redis", () => {
  it("keeps clear and revokeUser through a crash and a new key, and tells the machine's other process", async () => {
    const { start, stateFolder } = await machine();
    const [first, second] = [await start(), await start()];
    const tokens = [await first.logIn("ann"), await first.logIn("bob"), await first.logIn("ann")];
    expect(await second.statuses(...tokens)).toEqual([200, 200, 200]);
    expect(readdirSync(stateFolder)).toEqual([]);
    await first.post("/logout", tokens[0]).expect(200);
    await first.post("/revoke/2").expect(200);
    await first.kill();
    await soon(() => second.statuses(...tokens), [401, 401, 200]);
    const rotated = await start({ sessionKey: NEW_KEY, previousKeys: [KEY] });
    expect(await rotated.statuses(...tokens, await rotated.logIn("bob"))).toEqual([401, 401, 200, 200]);
  });

  it("ends nothing in another app on the machine", async () => {
    const { start } = await machine();
    const mine = await start({ sessionKey: NEW_KEY });
    const token = await mine.logIn("ann");
    await (await start()).post("/revoke/1").expect(200);
    await mine.kill();
    expect(await (await start({ sessionKey: NEW_KEY })).statuses(token)).toEqual([200]);
  });

  it("rejects a logout that it cannot store", async () => {
    const { start, stateFolder } = await machine();
    writeFileSync(join(stateFolder, "cansec"), "a file, where the folder should go");
    const server = await start();
    const token = await server.logIn("ann");
    await server.post("/logout", token).expect(503);
    await server.post("/revoke/2").expect(503);
    expect(await server.statuses(token)).toEqual([401]);
  });

  it.each([
    ["under NODE_ENV=test", {}, { NODE_ENV: "test" }],
    ["with a random key", { sessionKey: undefined }, {}],
  ])("writes no file %s", async (_name, options, env) => {
    const { start, stateFolder } = await machine();
    const server = await start(options, env);
    const token = await server.logIn("ann");
    await server.post("/logout", token).expect(200);
    expect([await server.statuses(token), readdirSync(stateFolder)]).toEqual([[401], []]);
  });

  it("keeps revokeUser for a session that outlasts a random key", async () => {
    const { start } = await machine({ sessionKey: undefined, hasSession: true });
    const first = await start();
    const cookieFor = async (name) => cookieOf(await first.http.get("/me").set(basic(name, PASSWORD)));
    const [ann, bob] = [await cookieFor("ann"), await cookieFor("bob")];
    await first.post("/revoke/ann").expect(200);
    await first.kill();
    const { http } = await start();
    await http.get("/me").set(ann).expect(401);
    await http.get("/me").set(bob).expect(200);
  });
});
