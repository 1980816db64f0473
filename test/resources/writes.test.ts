import express from "express";
import request from "supertest";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { writesOf } from "../../src/resources/body.js";
import { PermittedFields } from "../../src/resources/fields.js";
import { mayWrite } from "../../src/resources/writes.js";

/** To a new record, in which nothing can be erased. */
const writesOnly = (fields, body) =>
  writesOf(body)
    ?.flat()
    .every((write) => mayWrite(fields, write, { isNew: true })) ?? false;

const paths = (...names) => names.map((name) => name.split("."));
const DENYING = new PermittedFields([[]], paths("role", "profile.rank", "lines.cost"));
const ALLOWING = new PermittedFields(paths("title", "profile.bio", "lines.text"), []);

it.each(
  [
    undefined,
    {},
    { title: { any: ["thing"] } },
    { profile: { bio: "a" } },
    { "profile.bio": "a" },
    { lines: [{ text: "a" }] },
    { $set: { "title.role": "a" } },
    { "title.0.role": "a" },
    { $set: { title: "a", "lines.0.text": "a", "lines.$[one].text": "a" }, $unset: { "profile.bio": "" } },
    { $rename: { title: "profile.bio" } },
    [{ title: "a" }, { title: "b" }],
  ].map((body) => [body]),
)("takes %j", (body) =>
  expect([DENYING, ALLOWING].map((fields) => writesOnly(fields, body))).toEqual([true, true]),
);

it.each(
  [
    { role: "admin" },
    { ROLE: "admin" },
    { "role ": "admin" },
    { "\u00a0role": "admin" },
    { ro_le: "admin" },
    { "users.role": "admin" },
    { "app.users. Role": "admin" },
    { "users.profile": "{}" },
    { role: null },
    { "role.name": "admin" },
    { profile: { bio: "a", rank: 1 } },
    { "profile.rank": 1 },
    { "profile[rank]": 1 },
    { profile: null },
    { profile: {} },
    { profile: { $set: { rank: 1 } } },
    { lines: [] },
    { lines: [{ text: "a" }, { cost: 1 }] },
    { "lines.3.cost": 1 },
    { $set: { role: "admin" } },
    { $set: { profile: { bio: "a" } } },
    { $set: { "lines.$[].cost": 1 } },
    { $set: { "lines.$": { text: "a" } } },
    { $set: "role" },
    { $inc: { "profile.rank": 1 } },
    { $push: { lines: { cost: 1 } } },
    { $rename: { title: "role" } },
    { $rename: { role: "title" } },
    { $rename: { title: ["role"] } },
    { $replaceWith: { title: "a" } },
    { "$set.role": "admin" },
    { "$set[role]": "admin" },
    [{ $set: { title: "$role" } }],
    [{ op: "replace", path: "/role", value: "admin" }],
    [[{ role: "admin" }]],
    JSON.parse('{"__proto__":{"role":"admin"}}'),
    { constructor: { prototype: { role: "admin" } } },
    { "": { role: "admin" } },
    '{"role":"admin"}',
    Buffer.from("role=admin"),
  ].map((body) => [body]),
)("refuses %j", (body) =>
  expect([DENYING, ALLOWING].map((fields) => writesOnly(fields, body))).toEqual([false, false]),
);

it("refuses a body that is nested beyond measure", () => {
  const lines = JSON.parse(`${"[".repeat(5000)}{"text":1}${"]".repeat(5000)}`);
  expect(writesOnly(DENYING, { lines })).toBe(false);
});

it("does not take a record's own field for a position in a list", () =>
  expect(writesOnly(ALLOWING, { 7: { title: "a" } })).toBe(false));

it.each([
  [{ title: "a" }, 200],
  [{ _id: "mine", title: "a" }, 200],
  [{ _id: "theirs", title: "a" }, 403],
  [{ _id: { _id: "theirs" } }, 403],
  [[{ _id: "mine" }, { _id: "theirs" }], 403],
])("lets no body move a change to another document: %j gets %i", async (body, status) => {
  const cansec = init({
    userFrom: () => ({ id: 1 }),
    resources: { posts: [{ allow: "*", actions: "update" }] },
  });
  const guard = cansec.restrictToPermission("update", "posts", () => ({ _id: "mine" }));
  await request(express().use(express.json(), guard, (_req, res) => res.end()))
    .put("/")
    .send(body)
    .expect(status);
});

it("reads a list of new records once, and not once for each", async () => {
  const posts = [
    { allow: "*", actions: "create" },
    { deny: "*", actions: "create", fields: "role" },
  ];
  let reads = 0;
  const entry = Object.defineProperty({}, "title", { enumerable: true, get: () => reads++ });
  const body = Array(100).fill(entry);
  const app = express().use(
    (req, _res, next) => next(void Object.assign(req, { body })),
    init({ resources: { posts } }).restrictToPermission("create", "posts", () => body.map(() => ({}))),
    (_req, res) => res.end(),
  );
  await request(app).post("/").expect(200);
  expect(reads).toBe(100);
});
