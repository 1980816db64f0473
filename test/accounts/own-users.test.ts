import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it } from "vitest";
import { accounts } from "../../src/accounts/index.js";
import { init } from "../../src/index.js";
import { passwordValidator } from "../../src/passwords.js";
import { memoryDirectory } from "../support/databases.js";
import { bearer, KEY } from "../support/users.js";
import { journey } from "./journey.js";
import { BASE_URL, BOB, OTHER, PASSWORD, serveAccounts } from "./support.js";

/** A table whose look-up ignores accents, as MySQL's does. */
function table(usernameField = "email") {
  const rows = [];
  const find = (field) => async (value) =>
    rows.find((row) => String(row[field]).localeCompare(value, "en", { sensitivity: "base" }) === 0);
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
    validate: passwordValidator({ findUser: find(usernameField) }),
    fields: { roles: "access.roles" },
  };
  return { rows, users, start: () => serveAccounts({ options, accountsOptions: { users } }) };
}

describe("the app's own user table", () => {
  it.each(["email", "handle"])("has every flow, with the %s for a username", async (field) => {
    const { rows, start } = table(field);
    const app = await start();
    await journey(app);
    expect(rows).toMatchObject([{ id: 1, email: "robert@example.org" }]);
    expect((await app.directory.export()).accounts).toEqual([]);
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

it.each([
  [{ directory: undefined }, {}, "needs an instance with a directory"],
  [{ sessionKey: undefined, privateKey: generateKeyPairSync("ed25519").privateKey }, {}, `"publicKey"`],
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
