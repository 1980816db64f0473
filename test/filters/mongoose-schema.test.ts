import { Mongoose, Schema } from "mongoose";
import { expect, it } from "vitest";
import { toMongo } from "../../src/filters/index.js";
import { init } from "../../src/index.js";

const { ObjectId } = Schema.Types;
const schema = new Schema({
  author: ObjectId,
  readers: [ObjectId],
  seo: { rank: Number },
  lines: [{ by: ObjectId }],
  more: {},
});
schema.virtual("seo.isTop");
const Post = new Mongoose().model("Post", schema);

function queryFor(when) {
  const posts = [
    { allow: "*", actions: "read" },
    { deny: "*", actions: "read", when },
  ];
  return toMongo(init({ resources: { posts } }).filter({ id: "7" }, "read", "posts"), {
    schema: Post.schema,
  });
}

it.each([
  ["same(item.id, user.id)", `Read "_id"`],
  ["item.seo.isTop === true", `"seo.isTop" is a virtual`],
  ["item.author.banned === true", `"author" is a reference`],
  ["item.readers.some((reader) => reader.banned === true)", `"readers" is a reference`],
  ["item.lines.some((line) => same(line.id, user.id))", `"id" is a virtual`],
])("refuses %s, which no query can see", (when, message) => expect(() => queryFor(when)).toThrow(message));

it.each([
  "same(item._id, user.id)",
  "item.seo.rank > 1",
  "item.readers.some((reader) => same(reader, user.id))",
  "item.lines.some((line) => same(line.by, user.id))",
  "item.more?.id === 1",
])("takes %s", (when) => expect(queryFor(when)).toHaveProperty("$and"));
