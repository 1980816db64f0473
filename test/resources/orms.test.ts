import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { PrismaPg } from "@prisma/adapter-pg";
import express from "express";
import { Mongoose, Schema } from "mongoose";
import pg from "pg";
import { DataTypes, Sequelize } from "sequelize";
import request from "supertest";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { toMongo } from "../../src/filters/index.js";
import { init } from "../../src/index.js";
import { MONGODB_URL, POSTGRES_URL } from "../support/services.js";

const name = `t${randomBytes(6).toString("hex")}`;
const cansec = init({
  userFrom: () => ({ id: "ann", roles: ["editor@orgs/1"] }),
  resources: {
    users: [
      { allow: "*", actions: "read", when: "item.gone !== true" },
      { deny: "*", actions: "read", fields: "salary", when: "item.name !== user.id" },
    ],
    posts: [
      { allow: "editor@orgs/:orgId", actions: ["read", "update"] },
      { allow: "*", actions: "read", when: "can('read', 'users', item.author)" },
      { deny: "*", actions: "update", when: "item.locked === true" },
      { deny: "*", actions: "update", fields: ["_id", "createdAt", "lines.cost"] },
    ],
    notes: [
      { allow: "*", actions: ["create", "update"] },
      { deny: "*", actions: "create", when: "item.locked === true" },
      { deny: "*", actions: "update", fields: "authorId" },
    ],
  },
});

/** Sends a body to a route that has the guard and no other check. */
function send(action, resource, getter, body, handle = (_item, _body) => {}) {
  const guard = cansec.restrictToPermission(action, resource, getter);
  const app = express().put("/", express.json(), guard, async (req, res) =>
    res.json(await handle(cansec.getItem(req), req.body)),
  );
  return request(app).put("/").send(body);
}

describe.skipIf(!MONGODB_URL)("Mongoose", () => {
  const mongoose = new Mongoose();
  const User = mongoose.model("User", new Schema({ name: String, salary: Number, gone: Boolean }));
  const Post = mongoose.model(
    "Post",
    new Schema({
      orgId: { type: Number, alias: "tenant" },
      title: String,
      locked: Boolean,
      createdAt: { type: Date, default: Date.now },
      author: { type: Schema.Types.ObjectId, ref: "User" },
      lines: [{ text: String, cost: Number }],
    }),
  );
  const ann = { id: "ann" };
  beforeAll(() => mongoose.connect(MONGODB_URL, { dbName: name }));
  afterAll(() => mongoose.connection.dropDatabase().then(() => mongoose.disconnect()));

  it("keeps a document in its tenant and its costs in place, and takes back what was read", async () => {
    const post = await Post.create({ orgId: 1, lines: [{ text: "a", cost: 2 }] });
    const put = (body) =>
      send(
        "update",
        "posts",
        () => Post.findById(post.id),
        body,
        (item, sent) => item.set(sent).save(),
      );
    for (const body of [{ orgId: "2" }, { tenant: 2 }, { lines: [{ text: "b" }] }])
      await put(body).expect(403);
    await put({ ...post.toJSON(), title: "b" }).expect(200);
    await put({ "lines.0.text": "b" }).expect(200);
    expect(await Post.findById(post.id).lean()).toMatchObject({
      orgId: 1,
      title: "b",
      lines: [{ text: "b", cost: 2 }],
    });
  });

  it("excuses nothing that the getter has taken from the body", async () => {
    const { id } = await Post.create({ orgId: 1 });
    const body = { createdAt: new Date(0) };
    await send("update", "posts", async (req) => (await Post.findById(id)).set(req.body), body).expect(403);
    await send("update", "posts", (req) => new Post({ ...req.body, orgId: 1 }), body).expect(403);
  });

  it("judges a new record as it will be stored", async () => {
    for (const getter of [(req) => ({ ...req.body }), (req) => new Post(req.body)])
      await send("create", "notes", getter, { locked: "yes" }).expect(403);
    await send("create", "notes", (req) => new Post(req.body), { locked: "no" }).expect(200);
  });

  it("applies a deny whose field was not selected, in a populated document too", async () => {
    const author = await User.create({ name: "cy" });
    const { id } = await Post.create({ orgId: 1, author });
    const put = (fields) => send("update", "posts", () => Post.findById(id).select(fields), { title: "a" });
    await put("orgId locked").expect(200);
    await put("orgId").expect(403);
    await put("-locked").expect(403);
    const canRead = async (fields) =>
      cansec.can(ann, "read", "posts", await Post.findById(id).populate("author", fields));
    expect([await canRead("name gone"), await canRead("name")]).toEqual([true, false]);
  });

  it("hides a populated author's salary, from a search too", async () => {
    const [, bob] = await User.create([
      { name: "ann", salary: 5 },
      { name: "bob", salary: 5 },
    ]);
    const { id } = await Post.create({ author: bob });
    const load = () => Post.findById(id).populate("author");
    const { body } = await send("read", "posts", load, undefined, (post) =>
      cansec.pick(ann, "read", "posts", post),
    );
    expect(body.author).toEqual({ _id: bob.id, name: "bob", __v: 0 });
    const where = toMongo(cansec.filter(ann, "read", "users", { fields: ["salary"] }));
    const found = await User.collection.find({ $and: [where, { salary: 5 }] }).toArray();
    expect(found.map((user) => user.name)).toEqual(["ann"]);
  });
});

describe.skipIf(!POSTGRES_URL)("on PostgreSQL", () => {
  const pool = new pg.Pool({ connectionString: POSTGRES_URL });
  beforeAll(() =>
    pool.query(`create schema ${name}; create table ${name}."User" (id int primary key);
      create table ${name}."Post" (id int primary key, title text, "authorId" int, "orgId" int, locked boolean);
      insert into ${name}."User" values (1), (2); insert into ${name}."Post" values (1, 'a', 1, 1, false)`),
  );
  afterAll(() => pool.query(`drop schema ${name} cascade`).then(() => pool.end()));

  it("refuses Prisma's other ways to write a denied key", { timeout: 60_000 }, async () => {
    const env = { ...process.env, CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
    execFileSync("npx", ["prisma", "generate", "--schema", "test/resources/prisma/schema.prisma"], { env });
    const { PrismaClient } = await import(`${import.meta.dirname}/prisma/client/client.ts`);
    const prisma = new PrismaClient({ adapter: new PrismaPg(pool, { schema: name }) });
    const where = { id: 1 };
    const load = () => prisma.post.findUnique({ where });
    const put = (body) =>
      send("update", "notes", load, body, (_post, data) => prisma.post.update({ where, data }));
    await put({ author: { connect: { id: 2 } } }).expect(403);
    await put({ authorId: { increment: 1 } }).expect(403);
    await put({ title: { set: "b" } }).expect(200, { id: 1, title: "b", authorId: 1 });
    await prisma.$disconnect();
  });

  it("knows what Sequelize has not selected or converted", async () => {
    const sequelize = new Sequelize(POSTGRES_URL, { logging: false });
    const columns = { orgId: DataTypes.INTEGER, locked: DataTypes.BOOLEAN };
    const Post = sequelize.define("Post", columns, { schema: name, tableName: "Post", timestamps: false });
    const put = (attributes) =>
      send("update", "posts", () => Post.findByPk(1, { attributes }), { title: "a" });
    await put(["orgId", "locked"]).expect(200);
    await put(["orgId"]).expect(403);
    await send("create", "notes", (req) => Post.build(req.body), { locked: "yes" }).expect(403);
    await send("create", "notes", (req) => Post.build(req.body), {}).expect(200);
    await sequelize.close();
  });
});
