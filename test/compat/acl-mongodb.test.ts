import { MongoClient } from "mongodb";
import { Mongoose } from "mongoose";
import { describe, expect, it, onTestFinished } from "vitest";
import Acl from "../../src/compat/acl/index.js";
import { MONGODB_URL } from "../support/services.js";
import { sorted } from "./acl-backends.js";
import { captured, collectionsOf, emptyDb, restoredDb } from "./mongodb.js";

const MODES = Object.entries(captured("acl")).map(([mode, data]) => ({ mode, ...data }));

describe.skipIf(!MONGODB_URL).each(MODES)("acl's MongoDB back end, in the $mode mode", (data) => {
  const on = (db, options) => new Acl(new Acl.mongodbBackend(db, ...data.args), null, options);
  const usersIn = (db) => db.collection(data.mode === "single" ? "acl_resources" : "acl_users");

  it("answers as the original did about what the original wrote", async () => {
    const acl = on(await restoredDb(data));
    // On driver 3, the original's single collection shows `_bucketname` as a member.
    const isMember = (name) => name !== "_bucketname";
    const mended = (answer) =>
      JSON.parse(JSON.stringify(answer), (key, value) => {
        if (isMember(key)) return Array.isArray(value) ? value.filter(isMember) : value;
      });
    for (const [method, args, answer] of data.answers)
      expect(sorted(await acl[method](...args)), `${method} ${args}`).toEqual(sorted(mended(answer)));
    expect(await acl.isAllowed(7, "/a/b", "_bucketname")).toBe(false);
    for (const alike of ["/a_b", "_a_b", "/a%2Fb", "/a%20b", "/%61/b"])
      expect(await acl.isAllowed(7, alike, "get"), alike).toBe(false);
  });

  it("changes the original's grants one resource at a time", async () => {
    const acl = on(await restoredDb(data));
    await acl.allow("r.1", "/a_b", "put");
    await acl.removeResource("_a_b");
    await acl.removeAllow("r.1", "/a/b", "view");
    expect(await acl.allowedPermissions(7, ["/a/b", "/a_b"])).toEqual({ "/a/b": ["get"], "/a_b": ["put"] });
    await acl.removeAllow("twins", "/c_d");
    expect(await acl.whatResources("twins")).toEqual({ "/c/d": ["get"] });
  });

  it("revokes from a user who is stored as a number, twice, or not in the role's list", async () => {
    const db = await restoredDb(data);
    const acl = on(db);
    expect(await usersIn(db).countDocuments({ key: "racer" })).toBeGreaterThan(1);
    expect([await acl.userRoles("8"), await acl.roleUsers("temp")]).toEqual([["temp"], []]);
    await Promise.all([
      acl.removeUserRoles("7", "r.1"),
      acl.removeUserRoles("racer", "twins"),
      acl.removeRole("temp"),
    ]);
    expect(await Promise.all([7, "racer", 8].map((user) => acl.userRoles(user)))).toEqual([[], [], []]);
  });

  it("writes the original's documents to the original's collections", async () => {
    const db = await emptyDb();
    const acl = on(db);
    await acl.allow("r.1", "/a b/x.json", "read.all");
    await acl.addUserRoles(7, "r.1");
    for (const name of await collectionsOf(db)) {
      const theirs = data.collections[name].documents.map(({ _id, ...fields }) => fields);
      for (const { _id, ...fields } of await db.collection(name).find().toArray())
        expect(theirs).toContainEqual(expect.objectContaining(fields));
    }
    expect(await usersIn(db).indexExists("_bucketname_1_key_1")).toBe(true);
  });

  it("takes as text the names on which the original failed", async () => {
    const acl = on(await emptyDb());
    const names = ["key", "_id", "_bucketname", "__proto__", "_bsontype", "toBSON", "$ne", "a.b", "%6Bey"];
    const resources = ["/a$b", "/c$d", "/100%", "/x".repeat(200), "a..b", "nul\0"];
    await acl.allow("key", resources.slice(1), names);
    await acl.addUserRoles("key", names);
    await acl.removeAllow("key", resources[2], "key");
    expect(sorted(await acl.userRoles("key"))).toEqual(sorted(names));
    expect(sorted(await acl.allowedPermissions("key", resources))).toEqual({
      ...Object.fromEntries(resources.map((resource) => [resource, sorted(names)])),
      [resources[0]]: [],
      [resources[2]]: sorted(names.slice(1)),
    });
  });

  it("fails a change that it cannot store, and not those beside it", async () => {
    const acl = on(await emptyDb());
    const changes = ["", "\ud800", "a"].map((role) => acl.addUserRoles("ann", role, () => {}));
    expect((await Promise.allSettled(changes)).map(({ status }) => status)).toEqual([
      "rejected",
      "rejected",
      "fulfilled",
    ]);
    expect(await acl.userRoles("ann")).toEqual(["a"]);
  });

  it("makes one document for a key that several servers write at once", async () => {
    const db = await emptyDb();
    const [servers, users] = [
      [on(db), on(db), on(db)],
      Array.from({ length: 40 }, (_, index) => 100 + index),
    ];
    await Promise.all(servers.flatMap((acl, at) => users.map((user) => acl.addUserRoles(user, `r${at}`))));
    expect(await usersIn(db).countDocuments({ key: { $in: users } })).toBe(users.length);
    for (const user of users) expect(sorted(await servers[0].userRoles(user))).toEqual(["r0", "r1", "r2"]);
  });

  it("cleans its own collections, and leaves the app's and a neighbour's", async () => {
    const db = await restoredDb(data);
    await db.collection("orders").insertOne({ key: "a", paid: true });
    const neighbour = new Acl(new Acl.mongodbBackend(db, "acl_2_", true));
    await neighbour.addUserRoles("ann", "a");
    const acl = on(db, { buckets: { users: "people" } });
    await acl.addUserRoles("ann", "a");
    await acl.backend.cleanAsync();
    await on(db).backend.cleanAsync();
    expect(await collectionsOf(db)).toEqual(["acl_2_resources", "orders"]);
    expect([await acl.userRoles("ann"), await neighbour.userRoles("ann")]).toEqual([[], ["a"]]);
  });
});

describe.skipIf(!MONGODB_URL)("acl's MongoDB back end", () => {
  it("with no prefix, shares users and roles with the app and harms neither", async () => {
    const db = await emptyDb();
    await db.collection("users").insertOne({ _id: 1, email: "ann@example.com" });
    await db.collection("roles").insertOne({ _id: 2, key: "clerk", label: "Clerk" });
    await db.collection("parents").createIndex({ child: 1 });
    const acl = new Acl(new Acl.mongodbBackend(db));
    expect(await acl.roleUsers("clerk")).toEqual([]);
    await acl.addUserRoles("ann", "boss");
    await acl.removeRole("clerk");
    await acl.backend.cleanAsync();
    expect(await collectionsOf(db)).toEqual(["parents", "roles", "users"]);
    expect(await db.collection("users").find().toArray()).toEqual([{ _id: 1, email: "ann@example.com" }]);
    expect(await db.collection("roles").find().toArray()).toEqual([{ _id: 2, key: "clerk", label: "Clerk" }]);
  });

  it("neither reads nor changes a document of the app's that has the same key", async () => {
    const db = await emptyDb();
    const [users, ann] = [
      db.collection("users"),
      { _id: 1, key: "ann", email: "ann@example.com", admin: true },
    ];
    await users.insertOne(ann);
    const acl = new Acl(new Acl.mongodbBackend(db));
    expect(await acl.userRoles("ann")).toEqual([]);
    await acl.addUserRoles("ann", "boss");
    await acl.addUserRoles("ann", "clerk");
    await acl.removeUserRoles("ann", ["email", "clerk"]);
    await acl.removeRole("admin");
    expect([await acl.userRoles("ann"), await users.findOne({ _id: 1 })]).toEqual([["boss"], ann]);
  });

  it("still knows its documents after the app has set a field on all of a collection", async () => {
    const db = await emptyDb();
    const acl = new Acl(new Acl.mongodbBackend(db));
    await acl.addUserRoles("ann", "clerk");
    await acl.addRoleParents("clerk", "boss");
    await acl.allow("boss", "safe", "open");
    for (const name of ["users", "parents"])
      await db.collection(name).updateMany({}, { $set: { version: 2 } });
    expect(await acl.isAllowed("ann", "safe", "open")).toBe(true);
    await acl.removeRoleParents("clerk");
    expect(await acl.isAllowed("ann", "safe", "open")).toBe(false);
  });

  it("takes Mongoose's Db, and says so when it gets something else", async () => {
    const { databaseName: dbName, client } = await emptyDb();
    const mongoose = new Mongoose();
    for (const wrong of [mongoose.connection.db, mongoose.connection, client, MONGODB_URL])
      expect(() => new Acl.mongodbBackend(wrong)).toThrow("once it is connected");
    await mongoose.connect(MONGODB_URL, { dbName });
    onTestFinished(() => mongoose.disconnect());
    const acl = new Acl(new Acl.mongodbBackend(mongoose.connection.db, "acl_", true));
    await acl.allow("a", "maps", "view");
    expect(await acl.areAnyRolesAllowed("a", "maps", "view")).toBe(true);
  });

  it("fails while its client is closed, and works again afterwards", async () => {
    const { databaseName } = await emptyDb();
    const client = await MongoClient.connect(MONGODB_URL);
    onTestFinished(() => client.close());
    const acl = new Acl(new Acl.mongodbBackend(client.db(databaseName), "acl_", true));
    await client.close();
    await expect(acl.isAllowed("ann", "maps", "view")).rejects.toThrow(/connected|closed/);
    await expect(acl.addUserRoles("ann", "a", () => {})).rejects.toThrow(/connected|closed/);
    await client.connect();
    await acl.addUserRoles("ann", "b");
    expect(await acl.userRoles("ann")).toEqual(["b"]);
  });
});
