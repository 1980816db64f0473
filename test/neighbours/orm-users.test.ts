import { inspect } from "node:util";
import mongoose from "mongoose";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { admin } from "../../src/admin/index.js";
import { hashPassword, passwordValidator } from "../../src/passwords.js";
import { memoryDirectory } from "../support/databases.js";
import { ok, reply, serve } from "../support/server.js";
import { cookieOf } from "../support/site.js";
import { basic, bearer, captureWarnings, claimsOf, KEY, tokenOf } from "../support/users.js";
import { EXPRESS, FRAMEWORKS } from "./frameworks.js";
import { ORMS } from "./orms.js";

const passwordHash = await hashPassword("pw", { cost: 4 });
const totpSecret = "JBSWY3DPEHPK3PXP";
const ROWS = ["ann", "bob"].map((login) => ({ login, passwordHash, totpSecret, isBanned: login === "bob" }));
const RULES = {
  routes: [
    { allow: "authenticated", path: "/forum" },
    { deny: "banned", path: "/forum" },
  ],
};

async function start(framework, findUser, options = {}) {
  const cansec = framework.init({
    sessionKey: KEY,
    validate: passwordValidator({ findUser, cost: 4 }),
    ...options,
  });
  const save = (req, _res, next) => {
    const user = cansec.getUser(req);
    user.nickname = "Annie";
    Promise.resolve(user.save()).then(() => next(), next);
  };
  const shown = (req) => {
    const user = cansec.getUser(req);
    return [user, { ...user }, inspect(user), user.passwordHash];
  };
  const build = (app) => {
    app.use(cansec.validate);
    app.get("/me", reply(shown));
    app.get("/users/:user", cansec.restrictToSelf, ok);
    app.get("/members", cansec.restrictToRoles("member"), ok);
    app.get("/forum", cansec.authorizer(RULES), ok);
    app.post("/me", save, ok);
  };
  return serve(framework, build, { session: framework.isFastify || "cookie" });
}

/** The same login by password, token and cookie. */
async function proofsOf(server, name) {
  const login = await server.get("/me").set(basic(name)).expect(200);
  return [basic(name), bearer(tokenOf(login)), cookieOf(login)];
}

for (const orm of ORMS) {
  describe.skipIf(orm.skip)(`a user from ${orm.name}`, () => {
    const table = {};
    beforeAll(async () => void Object.assign(table, await orm.open(ROWS)), 120_000);
    afterAll(() => table.close());

    describe.each(FRAMEWORKS)("on $name", (framework) => {
      it("is judged by its id and computed roles", async () => {
        const server = await start(framework, table.findUser);
        const { id } = await table.findUser("ann");
        for (const [name, status] of Object.entries({ ann: 200, bob: 403 })) {
          for (const proof of await proofsOf(server, name))
            for (const path of [`/users/${id}`, "/members", "/forum"])
              await server.get(path).set(proof).expect(status);
        }
      });

      it("shows neither the hash nor what the app hides, in a response, a token or a cookie", async () => {
        const warnings = captureWarnings();
        const response = await (await start(framework, table.findUser, { tokenUser: (user) => user }))
          .get("/me")
          .set(basic("ann"));
        const cookie = Buffer.from(cookieOf(response).Cookie.split(/[=;]/)[1], "base64").toString();
        const claim = claimsOf(tokenOf(response))["cs-user"];
        for (const secret of [passwordHash, totpSecret])
          expect(response.text + claim + cookie).not.toContain(secret);
        expect([response.body[0].roles, JSON.parse(claim).roles, warnings]).toEqual([
          ["member"],
          ["member"],
          [],
        ]);
      });
    });

    it.runIf(orm.saves)("can be saved, and keeps its hash", async () => {
      await (await start(EXPRESS, table.findUser)).post("/me").set(basic("ann")).expect(200);
      const stored = await table.findUser("ann");
      expect([stored.nickname, stored.passwordHash]).toEqual(["Annie", passwordHash]);
    });

    it("is let into the console by a computed role", async () => {
      const validate = passwordValidator({ findUser: table.findUser, cost: 4 });
      const cansec = EXPRESS.init({
        sessionKey: KEY,
        validate,
        directory: await memoryDirectory(),
      });
      const server = await serve(EXPRESS, (app) => app.use("/admin", admin(cansec, { roles: "member" })));
      await server.get("/admin/api/users").set(basic("ann")).expect(200);
      await server.get("/admin/api/users").set(basic("bob")).expect(403);
    });
  });
}

describe.each(FRAMEWORKS)("roles that are Mongoose subdocuments, on $name", (framework) => {
  const Member = new mongoose.Mongoose().model(
    "Member",
    new mongoose.Schema({ passwordHash: String, roles: [{ name: String }] }),
  );
  const findUser = (login) =>
    new Member({
      _id: "0".repeat(24),
      passwordHash,
      roles: [{ name: login === "bob" ? "banned" : "member" }],
    });

  it("get past no deny, and warn", async () => {
    const warnings = captureWarnings();
    await (await start(framework, findUser)).get("/forum").set(basic("bob")).expect(403);
    expect(warnings).toEqual([expect.stringContaining('"fields.roles"')]);
  });

  it("are read by a function in fields.roles", async () => {
    const fields = { roles: (user) => user.roles.map(({ name }) => name) };
    const server = await start(framework, findUser, { fields });
    for (const [name, status] of Object.entries({ ann: 200, bob: 403 }))
      for (const proof of await proofsOf(server, name)) await server.get("/forum").set(proof).expect(status);
  });
});

it("reads roles from a scope string by a function in fields.roles", async () => {
  const findUser = (login) => ({
    id: login,
    passwordHash,
    scope: login === "bob" ? "read banned" : "read member",
  });
  const server = await start(EXPRESS, findUser, { fields: { roles: ({ scope }) => scope.split(" ") } });
  await server.get("/members").set(basic("ann")).expect(200);
  await server.get("/forum").set(basic("bob")).expect(403);
});

it("shows a Mongoose user with what the app has deleted from it or added to it, at any depth", async () => {
  const schema = {
    passwordHash: String,
    profile: { city: String, ssn: String },
    card: new mongoose.Schema({ pin: String }),
  };
  const Member = new mongoose.Mongoose().model("Member", new mongoose.Schema(schema));
  const stored = new Member({ passwordHash, profile: { city: "Oslo", ssn: "123" }, card: { pin: "4" } });
  const user = await passwordValidator({ findUser: () => stored })("ann", undefined);
  delete user.profile.ssn;
  delete user.card.pin;
  user.plan = "gold";
  user.profile.city = "Bergen";
  const shown = { _id: stored.id, profile: { city: "Bergen" }, card: { _id: stored.card.id }, plan: "gold" };
  for (const form of [user, { ...user }, user.toObject()])
    expect(JSON.parse(JSON.stringify(form))).toEqual(shown);
  expect(stored.toObject()).toMatchObject({ profile: { city: "Bergen", ssn: "123" }, card: { pin: "4" } });
});
