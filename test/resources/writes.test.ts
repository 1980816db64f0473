import { expect, it } from "vitest";
import { PermittedFields } from "../../src/resources/fields.js";
import { writesOnly } from "../../src/resources/writes.js";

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
