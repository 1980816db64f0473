import express from "express";
import { Mongoose } from "mongoose";
import { DataTypes, Sequelize } from "sequelize";
import { describe, expect, it, onTestFinished } from "vitest";
import { init } from "../../src/index.js";
import { expressFramework, ok, serve } from "../support/server.js";
import { MONGODB_URL, POSTGRES_URL } from "../support/services.js";

const ANN = { name: "ann", team: "red", tags: ["a", "b"], profile: { level: 2 } };
const POST = { team: "red", members: [{ name: "ann", level: 1 }] };

const mongoose = new Mongoose();
const userSchema = new mongoose.Schema({
  name: String,
  team: String,
  nick: String,
  tags: [String],
  profile: { level: Number },
  friends: [mongoose.Schema.Types.ObjectId],
  rights: { type: Map, of: String },
});
userSchema.virtual("label").get(function () {
  return `${this.name}@${this.team}`;
});
userSchema.method("isIn", function (team) {
  return this.team === team;
});
const postSchema = new mongoose.Schema({
  team: String,
  nick: String,
  members: [{ _id: false, name: String, level: Number }],
  owner: { type: mongoose.Schema.Types.ObjectId, ref: "User" },
});
const [User, Post] = [mongoose.model("User", userSchema), mongoose.model("Post", postSchema)];

function sequelizeModels(sequelize) {
  const define = (name, fields) =>
    sequelize.define(`conditions_${process.pid}_${name}`, fields, { timestamps: false });
  const { STRING, JSONB, VIRTUAL } = DataTypes;
  const label = {
    type: VIRTUAL,
    get() {
      return `${this.name}@${this.team}`;
    },
  };
  const Person = define("person", {
    name: STRING,
    team: STRING,
    nick: STRING,
    tags: JSONB,
    profile: JSONB,
    label,
  });
  Person.prototype.isIn = function (team) {
    return this.team === team;
  };
  const Note = define("note", { team: STRING, nick: STRING, members: JSONB });
  Note.belongsTo(Person, { as: "owner" });
  return { Person, Note };
}
const { Person, Note } = sequelizeModels(new Sequelize({ dialect: "postgres" }));

/** A class that keeps its data in a private field, behind getters. */
function classFor(data) {
  class Record {
    #data = data;
    static {
      for (const key of Object.keys(data)) {
        Object.defineProperty(Record.prototype, key, {
          get() {
            return this.#data[key];
          },
        });
      }
    }
    isIn(team) {
      return this.#data.team === team;
    }
  }
  return new Record();
}

const KINDS = {
  "plain objects": (user, item) => ({
    user: { ...user, label: "ann@red", isIn: (team) => team === "red" },
    item,
  }),
  "Mongoose documents": (user, item) => ({ user: new User(user), item: new Post(item) }),
  "Sequelize models": (user, item) => ({ user: Person.build(user), item: Note.build(item) }),
  "classes with private fields": (user, item) => ({
    user: classFor({ ...user, label: "ann@red" }),
    item: classFor({ ...item, members: item.members.map(classFor) }),
  }),
};

const ask = (when, request) =>
  init()
    .authorizer({ routes: [["*", "/", "item", when]] }, { loader: { item() {} } })
    .explain({ path: "/", ...request });

describe.each(Object.entries(KINDS))("on %s", (_kind, make) => {
  it.each([
    "user.team === item.team && user.label === 'ann@red' && user.profile.level === 2 && user.isIn('red')",
    "user.nick === undefined && !('nick' in user) && 'team' in user && 'label' in user && !('save' in user)",
    "Object.hasOwn(user, 'team') && user.hasOwnProperty('team') && _.has(user, 'profile.level') && !_.has(user, 'nick')",
    "_.difference(['name', 'team', 'label'], Object.keys(user)).length === 0",
    "!Object.keys(user).some((key) => /^(?:\\$|_doc|dataValues|isNew)/.test(key))",
    "Object.values(user).includes('red') && _.includes(user, 'red') && !_.isEmpty(user) && _.size(user.profile) === 1",
    "_.isEqual(_.pick(user, 'name', 'team'), { name: 'ann', team: 'red' }) && _.omit(user, 'name').team === 'red'",
    "_.isEqual(user.profile, { level: 2 }) && _.isEqual(user.tags, ['a', 'b']) && !_.isEqual(user, item)",
    "_.isMatch(user, { label: 'ann@red', profile: { level: 2 } }) && !_.isMatch(user, { team: 'blue' })",
    "_.isEqual(item.members, [{ name: 'ann', level: 1 }]) && !_.isEqual(item.members, [{ name: 'bob', level: 1 }])",
    "_.some(item.members, { name: user.name }) && item.members.some(({ level }) => level === 1)",
    "!_.some([user], item.members[0]) && !_.isMatch({ name: 'bob' }, item.members[0])",
    "user.tags.includes('a') && !user.tags.includes('c') && user.tags.map((tag) => tag + tag).join() === 'aa,bb'",
    "JSON.parse(JSON.stringify(user)).team === 'red' && _.get(user, 'profile.level') === 2",
    "!same(user, item) && user.db === undefined && user.sequelize === undefined && user.schema === undefined",
    "req.user.label === 'ann@red' && Object.keys(req.user).includes('team') && _.isMatch(req.user, { team: 'red' })",
  ])("%s", async (when) => {
    expect(await ask(when, make(ANN, POST))).toMatchObject({ allowed: true });
  });

  it.each(["item.nick === user.nick", "user.save()", "item.destroy()", "user.tags.pull('a')"])(
    "%s throws",
    async (when) => {
      expect((await ask(when, make(ANN, POST))).reason).toBe("condition-threw");
    },
  );

  it("meters the listing of their fields", async () => {
    const request = { ...make(ANN, POST), body: Array(100_000).fill(0) };
    const { detail } = await ask("req.body.every(() => Object.keys(user))", request);
    expect(detail).toContain("steps");
  });
});

it("tells apart two instances whose data is private", async () => {
  class Secret {
    #text;
    constructor(text) {
      this.#text = text;
    }
    toJSON() {
      return { text: this.#text };
    }
  }
  class Id {
    #text;
    constructor(text) {
      this.#text = text;
    }
    toString() {
      return this.#text;
    }
  }
  for (const make of [(text) => new Secret(text), (text) => new Id(text), (text) => classFor({ text })]) {
    const areEqual = async (a, b) =>
      (await ask("_.isEqual(user.key, item.key)", { user: { key: make(a) }, item: { key: make(b) } }, false))
        .allowed;
    expect([await areEqual("a", "a"), await areEqual("a", "b")]).toEqual([true, false]);
  }
});

describe("Mongoose's own types", () => {
  const user = new User({ ...ANN, rights: { posts: "edit" } });
  user.friends.push(user.id);
  const item = new Post({ ...POST, owner: user.id });

  it.each([
    "same(item.owner, user.id) && same(item.owner, user._id) && item.owner.equals(user._id)",
    "user.friends.some((id) => same(id, item.owner)) && _.isEqual(item.owner, user._id)",
    "user.rights.posts === 'edit' && user.rights.get('posts') === 'edit' && 'posts' in user.rights",
    "_.isEqual(user.rights, { posts: 'edit' }) && user.get('team') === 'red' && user.toObject().name === 'ann'",
    "user.isModified('team') && user.modifiedPaths().includes('team') && user.isDirectModified('team')",
  ])("%s", async (when) => {
    expect(await ask(when, { user, item })).toMatchObject({ allowed: true });
  });

  it.each(["item.owner !== user.id", "item.owner === user._id", "user.friends.includes(user.id)"])(
    "%s throws",
    async (when) => {
      expect(await ask(when, { user, item })).toMatchObject({
        reason: "condition-threw",
        detail: expect.stringContaining("same(a, b)"),
      });
    },
  );
});

describe("with records from a database", () => {
  /** The statuses that the owner and another user get, and then the owner for a record that has no owner. */
  async function statuses({ findUser, findItem, users: [owner, other], items: [owned, ownerless] }) {
    const cansec = init({ userFrom: (req) => findUser(req.headers.user) });
    const when = "same(item.owner?.id, user.id) && _.isMatch(item.owner, { label: user.label })";
    const rules = cansec.authorizer(
      { routes: [{ allow: "authenticated", path: "/:id", loader: "item", when }] },
      { loader: { item: (req) => findItem(req.params.id) } },
    );
    const server = await serve(expressFramework("express5", express), (app) => app.use(rules, ok));
    const get = async (user, item) => (await server.get(`/${item.id}`).set("User", user.id)).status;
    return [await get(owner, owned), await get(other, owned), await get(owner, ownerless)];
  }

  it.skipIf(!MONGODB_URL)("judges Mongoose's, populated", async () => {
    await mongoose.connect(MONGODB_URL, { dbName: `conditions_${process.pid}` });
    onTestFinished(() => mongoose.connection.dropDatabase().then(() => mongoose.disconnect()));
    const users = await User.create([ANN, ANN]);
    const items = await Post.create([{ ...POST, owner: users[0].id }, POST]);
    const findItem = (id) => Post.findById(id).populate("owner");
    expect(await statuses({ users, items, findUser: (id) => User.findById(id), findItem })).toEqual([
      200, 403, 403,
    ]);
  });

  it.skipIf(!POSTGRES_URL)("judges Sequelize's, with an association", async () => {
    const sequelize = new Sequelize(POSTGRES_URL, { logging: false });
    const { Person, Note } = sequelizeModels(sequelize);
    onTestFinished(() => sequelize.drop().then(() => sequelize.close()));
    await sequelize.sync();
    const users = await Person.bulkCreate([ANN, ANN]);
    const items = await Note.bulkCreate([{ ...POST, ownerId: users[0].id }, POST]);
    const findItem = (id) => Note.findByPk(id, { include: "owner" });
    expect(await statuses({ users, items, findUser: (id) => Person.findByPk(id), findItem })).toEqual([
      200, 403, 403,
    ]);
  });
});
