import { generateKeyPairSync } from "node:crypto";
import Libsql from "libsql";
import { describe, expect, it, vi } from "vitest";
import { accounts } from "../../src/accounts/index.js";
import { admin } from "../../src/admin/index.js";
import { STORE } from "../../src/core/state.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { init } from "../../src/index.js";
import { passwordValidator } from "../../src/passwords.js";
import { MemoryStore } from "../../src/state/memory.js";
import { memoryDirectory, SQLITE } from "../support/databases.js";
import { basic, bearer, captureWarnings, KEY, tokenOf } from "../support/users.js";
import { journey } from "./journey.js";
import { BASE_URL, BOB, OTHER, PASSWORD, serveAccounts } from "./support.js";

/** A table whose look-up ignores accents, as MySQL's does. */
function table(usernameField = "email", takesEither = false) {
  const rows = [];
  const find = (field) => async (value) =>
    rows.find((row) => String(row[field]).localeCompare(value, "en", { sensitivity: "base" }) === 0);
  const findEither = async (name) => (await find("handle")(name)) ?? find("email")(name);
  const users = {
    usernameField,
    findByEmail: find("email"),
    findById: find("id"),
    create: async (fields) =>
      rows.at(
        rows.push({
          id: rows.length + 1,
          handle: `user${rows.length}`,
          access: { roles: ["admin", "staff"] },
          ...fields,
        }) - 1,
      ),
    update: async (user, fields) => Object.assign(user, fields),
  };
  const options = {
    validate: passwordValidator({ findUser: takesEither ? findEither : find(usernameField) }),
    fields: { roles: "access.roles" },
  };
  const start = (more = {}) =>
    serveAccounts({ options: { ...options, ...more }, accountsOptions: { users } });
  return { rows, users, start };
}

describe("the app's own user table", () => {
  it.each(["email", "handle"])("has every flow, with the %s for a username", async (field) => {
    const { rows, start } = table(field);
    const app = await start();
    await journey(app);
    expect(rows).toMatchObject([{ id: 1, email: "robert@example.org" }]);
    expect((await app.directory.export()).accounts).toEqual([]);
  });

  it("keeps an API key working when the app changes the username by itself", async () => {
    const { rows, start } = table();
    const { signUp, logIn, newKey, server } = await start();
    await signUp();
    const { key } = await newKey((await logIn(BOB)).token);
    rows[0].email = "robert@example.org";
    await signUp();
    await server
      .get("/me")
      .set(bearer(key))
      .expect(200, /"id":1,/);
  });

  it("tells the old address of a change, and keeps the keys, though a fault follows the table's write", async () => {
    const { signUp, logIn, newKey, post, mail, status, directory } = await table().start();
    await signUp();
    const [{ token }, email] = [await logIn(BOB), "robert@example.org"];
    const { key } = await newKey(token);
    await post("email", { password: PASSWORD, email }, token).expect(202);
    const link = { token: (await mail("change-email", email)).token };
    vi.spyOn(directoryInternalsOf(directory).accounts, "commit").mockRejectedValueOnce(new Error("down"));
    await post("email/confirm", link, token).expect(500);
    await mail("email-changed", BOB);
    expect(await status(key)).toBe(200);
    await logIn(email);
  });

  it("ends the logins of a user whom the console deletes, and who is still in the table", async () => {
    const { users, rows } = table();
    const validate = passwordValidator({ findUser: users.findByEmail });
    const { signUp, logIn, server, status, directory } = await serveAccounts({
      options: { validate },
      accountsOptions: { users },
      routes: (app, cansec) => app.use("/admin", admin(cansec, { roles: "admin" })),
    });
    await signUp();
    await signUp("root@example.com");
    await directory.assign(rows[1].id, "admin");
    const [bob, root] = [await logIn(BOB), await logIn("root@example.com")];
    await server.post("/admin/api/removeUser").set(bearer(root.token)).send({ user: "1" }).expect(200);
    expect([await status(bob.token), await status(root.token)]).toEqual([401, 200]);
  });

  it("gets hashes of its own cost, long passwords too", async () => {
    const { users, rows, start } = table();
    users.cost = 5;
    const { signUp, logIn } = await start();
    await signUp();
    await signUp("long@example.com", "long ".repeat(20));
    expect(rows.map(({ passwordHash }) => passwordHash.slice(0, -53))).toEqual([
      "$2b$05$",
      "$cansec-sha256$2b$05$",
    ]);
    await logIn("long@example.com", "long ".repeat(20));
  });

  it("keeps a link that the table failed to take, and ends one whose password the app has changed", async () => {
    const { users, rows, start } = table();
    const { signUp, resetToken, post } = await start();
    await signUp();
    const [token, { update }] = [await resetToken(BOB), users];
    users.update = () => Promise.reject(new Error("the table is locked"));
    await post("reset", { token, password: OTHER }).expect(500);
    users.update = update;
    await post("reset", { token, password: OTHER }).expect(200);
    const later = await resetToken(BOB);
    rows[0].passwordHash = "changed by the app";
    await post("reset", { token: later, password: PASSWORD }).expect(400);
  });

  it("sends no link for an account to an address that only looks like its own", async () => {
    const { rows, start } = table();
    const { post, mails, signUp, resetToken } = await start();
    await signUp();
    rows.push({ id: 2, email: "zoë@example.com" });
    await post("forgot", { email: "zoe@example.com" }).expect(202);
    await resetToken(BOB);
    expect(mails).toEqual([]);
  });

  it("gets no second user whose address it cannot tell from the first's", async () => {
    const { post, mail, signUp } = await table().start();
    await signUp("zoe@example.com");
    await post("register", { email: "zoë@example.com", password: OTHER }).expect(202);
    await mail("already-registered", "zoë@example.com");
  });

  it("shows a key's roles without changing the user, and refuses the key to the name's next owner", async () => {
    const { rows, start } = table();
    const { signUp, logIn, newKey, server, status } = await start();
    await signUp();
    const { key } = await newKey((await logIn(BOB)).token, { roles: ["staff"] });
    await server
      .get("/me")
      .set(bearer(key))
      .expect(200, { id: 1, handle: "user0", email: BOB, access: { roles: ["staff"] } });
    expect(rows[0].access.roles).toEqual(["admin", "staff"]);
    rows[0].id = 2;
    expect(await status(key)).toBe(401);
  });
});

describe("a table whose validate takes a handle or an address", () => {
  const HANDLE = "user0";
  const ENDINGS = {
    reset: async ({ post, resetToken }) => post("reset", { token: await resetToken(BOB), password: OTHER }),
    password: ({ post }, token) => post("password", { password: PASSWORD, newPassword: OTHER }, token),
    "devices/end-others": ({ post }, token) => post("devices/end-others", { password: PASSWORD }, token),
  };

  describe.each(Object.entries(ENDINGS))("after %s", (_name, end) => {
    it("has no device left under the other name", async () => {
      const app = await table("email", true).start();
      await app.signUp();
      const [own, other] = [await app.logIn(BOB), await app.logIn(HANDLE)];
      expect([(await end(app, own.token)).status, await app.status(other.token)]).toEqual([200, 401]);
    });

    it("has no login from Basic left under the address", async () => {
      const app = await table("handle", true).start();
      await app.signUp();
      const other = tokenOf(await app.server.get("/me").set(basic(BOB, PASSWORD)).expect(200));
      const { token } = await app.logIn(HANDLE);
      expect([(await end(app, token)).status, await app.status(other)]).toEqual([200, 401]);
    });
  });

  it("keeps a key that a login under the old address made", async () => {
    const { signUp, server, newKey, logIn, post, mail, status } = await table("handle", true).start();
    await signUp();
    const { key } = await newKey(tokenOf(await server.get("/me").set(basic(BOB, PASSWORD))));
    const [{ token }, email] = [await logIn(HANDLE), "robert@example.org"];
    await post("email", { password: PASSWORD, email }, token).expect(202);
    await post("email/confirm", { token: (await mail("change-email", email)).token }, token).expect(200);
    expect(await status(key)).toBe(200);
  });

  it("does not show by its throttle which address has an account", async () => {
    const { signUp, server, post } = await table("handle", true).start({ throttle: { attempts: 1 } });
    await signUp();
    for (const email of [BOB, "nobody@example.com"]) {
      await server.get("/me").set(basic(email, "wrong")).expect(401);
      await post("login", { email, password: "wrong" }).expect(429);
    }
    await signUp("carol@example.com");
    await post("login", { email: "carol@example.com", password: "wrong" }).expect(401);
    for (const name of ["carol@example.com", "user1"])
      await server.get("/me").set(basic(name, PASSWORD)).expect(429);
  });
});

describe("a store that fails just after the table has taken a new password", () => {
  async function failing() {
    const [{ users, start }, store] = [table(), new MemoryStore()];
    const app = await start({ state: { [STORE]: store } });
    await app.signUp();
    const { update } = users;
    users.update = (...args) =>
      update(...args).then(() => vi.spyOn(store, "revokeUser").mockRejectedValue(new Error("down")));
    return { ...app, token: (await app.logIn(BOB)).token };
  }

  it("leaves no API key after a reset", async () => {
    const { newKey, token, post, resetToken, status, logIn } = await failing();
    const { key } = await newKey(token);
    await post("reset", { token: await resetToken(BOB), password: OTHER }).expect(500);
    await logIn(BOB, OTHER);
    expect(await status(key)).toBe(401);
  });

  it("leaves no other login after a change", async () => {
    const { token, post, status, logIn } = await failing();
    const other = await logIn(BOB);
    await post("password", { password: PASSWORD, newPassword: OTHER }, token).expect(500);
    await logIn(BOB, OTHER);
    expect(await status(other.token)).toBe(401);
  });
});

it.each([
  [{ directory: undefined }, {}, "needs an instance with a directory"],
  [{ sessionKey: undefined, privateKey: generateKeyPairSync("ed25519").privateKey }, {}, `"publicKey"`],
  [{ strict: true }, { colour: "red" }, `no option "colour"`],
  [{}, { baseUrl: undefined }, `"baseUrl"`],
  [{}, { baseUrl: "/account" }, `"baseUrl"`],
  [{}, { send: undefined }, `"send"`],
  [{}, { register: "yes" }, `"register"`],
  [{ validate: () => false }, {}, `needs "users"`],
  [{}, { users: table().users }, `needs "validate"`],
  [
    { validate: () => false },
    { users: { ...table().users, create: undefined }, register: true },
    `"users.create"`,
  ],
])("refuses a wrong setup at start-up: %j %j", async (options, own, message) => {
  const cansec = init({ sessionKey: KEY, directory: await memoryDirectory(), ...options });
  expect(() => accounts(cansec, { baseUrl: BASE_URL, send() {}, ...own })).toThrow(message);
});

describe("an instance with no key", () => {
  const mount = (options) => accounts(init(options), { baseUrl: BASE_URL, send() {} });

  it("is refused on a stored directory, whose second factors a restart would lose", async () => {
    const directory = await SQLITE.create().open();
    for (const options of [{}, { sessionKey: undefined }, { previousKeys: [KEY] }])
      expect(() => mount({ directory, ...options })).toThrow(/"sessionKey".*npx cansec keygen/);
    expect(mount({ directory, ...generateKeyPairSync("ed25519") })).toBeTypeOf("function");
  });

  it("starts on a directory in memory, from a URL or from the app's own database", async () => {
    const warnings = captureWarnings();
    for (const directory of [await memoryDirectory(), await SQLITE.create().open({}, new Libsql(":memory:"))])
      expect(mount({ directory })).toBeTypeOf("function");
    expect(warnings.filter((warning) => warning.includes("second factor"))).toEqual([]);
  });
});
