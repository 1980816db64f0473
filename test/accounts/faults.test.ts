import { describe, expect, it, vi } from "vitest";
import { admin } from "../../src/admin/index.js";
import { Unavailable } from "../../src/core/errors.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { DATABASES, memoryDirectory, SQLITE } from "../support/databases.js";
import { runServer } from "../support/processes.js";
import { tempFile } from "../support/rules.js";
import { bearer, captureWarnings, KEY } from "../support/users.js";
import { fileTable } from "./file-table.js";
import { ANN, BOB, OTHER, PASSWORD, refusedAs, serveAccounts } from "./support.js";

const NEW = "robert@example.org";

/** With a `table` the users are the app's own. A new account is staff, and may use the console. */
const start = (directory, table = undefined, mails = []) =>
  serveAccounts({
    directory,
    mails,
    options: { validate: table?.validate },
    accountsOptions: { users: table?.users, register: { roles: "staff" } },
    routes: (app, cansec) => app.use("/admin", admin(cansec, { roles: "staff" })),
  });

const newTable = (afterWrite = undefined) => fileTable(tempFile("users.json", "[]"), afterWrite);

async function registrationLink({ post, mail }, email = BOB) {
  await post("register", { email, password: PASSWORD }).expect(202);
  return (await mail("verify-email", email)).token;
}

/** Fails the request's first transaction at its very end, the retry's second, and so on. Gives the first answer that is no failure. */
async function despiteFaults({ directory }, request, check = async () => {}) {
  captureWarnings();
  const store = directoryInternalsOf(directory).accounts;
  const [{ write, commit }, { addDevice }] = [store, store.logins];
  let left = 0;
  const fail = (result = undefined) => (--left === 0 ? Promise.reject(new Unavailable("a fault.")) : result);
  const spies = [
    vi.spyOn(store, "write").mockImplementation((owner, work) => write(owner, (db) => work(db).then(fail))),
    vi
      .spyOn(store, "commit")
      .mockImplementation((change, actor) =>
        commit({ ...change, apply: (db) => change.apply(db).then(fail) }, actor),
      ),
    vi.spyOn(store.logins, "addDevice").mockImplementation((device) => addDevice(device).then(fail)),
  ];
  for (let at = 1; ; at++) {
    left = at;
    const response = await request();
    left = 0;
    if (response.status >= 500 && at < 10) await check();
    else {
      for (const spy of spies) spy.mockRestore();
      expect([at > 1, response.status]).toEqual([true, 200]);
      return response.body;
    }
  }
}

describe.each([
  ["the directory", () => undefined],
  ["the app's own table", newTable],
])("after a fault, with the users in %s, a retry completes", (_name, tableOf) => {
  async function withBob() {
    const table = tableOf();
    const app = await start(await memoryDirectory(), table);
    await app.signUp();
    return { ...app, table, token: (await app.logIn(BOB)).token };
  }

  it("a registration, with its roles", async () => {
    const table = tableOf();
    const app = await start(await memoryDirectory(), table);
    const token = await registrationLink(app);
    const request = () => app.post("verify-email", { token, password: OTHER });
    await despiteFaults(app, request);
    expect(await app.status((await app.logIn(BOB, OTHER)).token, "/staff")).toBe(200);
    expect((await app.directory.listUsers()).items).toHaveLength(1);
    await request().expect(400).expect(refusedAs("invalid-link"));
  });

  it("a reset", async () => {
    const app = await withBob();
    const [{ key }, token] = [await app.newKey(app.token), await app.resetToken(BOB)];
    const request = () => app.post("reset", { token, password: OTHER });
    await despiteFaults(app, request, async () => {
      if (!app.table) await app.logIn(BOB, PASSWORD);
    });
    expect([await app.status(app.token), await app.status(key)]).toEqual([401, 401]);
    await app.logIn(BOB, OTHER);
    await app.mail("password-changed", BOB);
    await request().expect(400);
  });

  it("a change of address", async () => {
    const app = await withBob();
    const { key } = await app.newKey(app.token);
    await app.post("email", { password: PASSWORD, email: NEW }, app.token).expect(202);
    const link = { token: (await app.mail("change-email", NEW)).token };
    let { token } = app;
    await despiteFaults(
      app,
      () => app.post("email/confirm", link, token),
      async () => {
        // The address is the username there, so the login has gone with it.
        if (app.table?.rows()[0].email === NEW) ({ token } = await app.logIn(NEW));
      },
    );
    await app.logIn(NEW);
    await app.mail("email-changed", BOB);
    expect(await app.status(key)).toBe(200);
  });

  it("an invitation", async () => {
    const app = await withBob();
    const request = () =>
      app.server.post("/admin/api/invite").set(bearer(app.token)).send({ email: ANN, roles: "staff" });
    await despiteFaults(app, request);
    await app.post("reset", { token: (await app.mail("invite")).token, password: OTHER }).expect(200);
    expect(await app.status((await app.logIn(ANN, OTHER)).token, "/staff")).toBe(200);
    await request().expect(409);
  });

  it("a login with a recovery code, which costs one code and leaves one device", async () => {
    const app = await withBob();
    const [code] = (await app.addTotp(app.token)).recoveryCodes;
    const { challenge } = await app.logIn(BOB, PASSWORD, { remember: true });
    const { token, refreshToken } = await despiteFaults(app, () =>
      app.post("login/code", { challenge, code }),
    );
    expect((await app.get("me", token)).body.recoveryCodes).toBe(9);
    expect((await app.get("devices", token)).body.items).toHaveLength(2);
    await app.post("refresh", { refreshToken }).expect(200);
  });

  it("a renewal of the recovery codes, with the same code", async () => {
    const app = await withBob();
    const [code] = (await app.addTotp(app.token)).recoveryCodes;
    await despiteFaults(app, () => app.post("recovery-codes", { password: PASSWORD, code }, app.token));
  });
});

it("keeps the recovery code with which a second factor could not be removed", async () => {
  const { logIn, addTotp, post, directory } = await serveAccounts();
  const { token } = await logIn();
  const [code, another] = (await addTotp(token)).recoveryCodes;
  vi.spyOn(directoryInternalsOf(directory).accounts, "commit").mockRejectedValueOnce(
    new Unavailable("a fault."),
  );
  await post("totp/remove", { password: PASSWORD, code }, token).expect(503);
  const { body } = await post("login/code", { ...(await logIn()), code: another }).expect(200);
  await post("totp/remove", { password: PASSWORD, code }, body.token).expect(200);
});

it("completes a registration and a reset whose process was killed once the app's table had them", async () => {
  const [place, file] = [SQLITE.create(), tempFile("users.json", "[]")];
  const table = fileTable(file);
  const app = await start(await place.open(), table);
  await app.signUp(ANN);
  const links = { "verify-email": await registrationLink(app), reset: await app.resetToken(ANN) };
  const env = { DIRECTORY: place.url, PREFIX: place.prefix, TABLE: file, KEY };
  for (const [route, token] of Object.entries(links)) {
    const [{ url }, before] = [await runServer("test/accounts/dying-server.ts", env), table.rows()];
    const body = JSON.stringify({ token, password: "the first choice" });
    const headers = { "Content-Type": "application/json" };
    await expect(fetch(`${url}/account/api/${route}`, { method: "POST", headers, body })).rejects.toThrow();
    expect(table.rows()).not.toEqual(before);
  }
  const retry = ([route, token]) => app.post(route, { token, password: OTHER }).expect(200);
  await Promise.all(Object.entries(links).map(retry));
  for (const email of [ANN, BOB])
    expect(await app.status((await app.logIn(email, OTHER)).token, "/staff")).toBe(200);
  expect(table.rows()).toHaveLength(2);
}, 60_000);

for (const { name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`two servers on ${name}`, () => {
    it.each([
      ["the directory", () => undefined],
      ["a slow table of the app's", () => newTable(() => new Promise((resolve) => setTimeout(resolve, 50)))],
    ])("give two links to one address one winner, whose password holds, in %s", async (_name, tableOf) => {
      const [place, table, mails] = [create(), tableOf(), []];
      const apps = [
        await start(await place.open(), table, mails),
        await start(await place.open(), table, mails),
      ];
      async function race(route, tokens) {
        const tries = [0, 1, 2, 3].map((at) => ({
          token: tokens[at >> 1],
          password: `${route} ${at} kettle`,
        }));
        const statuses = (await Promise.all(tries.map((body, at) => apps[at % 2].post(route, body)))).map(
          ({ status }) => status,
        );
        expect(statuses.toSorted()).toEqual([200, 400, 400, 400]);
        await apps[0].logIn(BOB, tries[statuses.indexOf(200)].password);
      }
      await race("verify-email", [await registrationLink(apps[0]), await registrationLink(apps[1])]);
      await race("reset", [await apps[0].resetToken(BOB), await apps[1].resetToken(BOB)]);
      expect(table?.rows() ?? (await apps[0].directory.listUsers()).items).toHaveLength(1);
    });
  });
}
