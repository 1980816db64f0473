import express from "express";
import request from "supertest";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";

const ANN = { id: "ann" };
const cansec = init({
  userFrom: () => ANN,
  resources: {
    posts: [
      { allow: "*", actions: ["read", "update"], when: "item.region === context.region" },
      { deny: "*", actions: "read", fields: "notes", when: "context.isOffice !== true" },
      { allow: "*", actions: "export", when: "context.isOffice === true" },
    ],
    comments: [{ allow: "*", actions: "read", when: "can('read', 'posts', item.post)" }],
  },
});
const post = { region: "eu", notes: "a" };
const context = { region: "eu", isOffice: false };

it("reaches can, pick, permitted and filter, and the resources that a rule asks about", () => {
  expect(cansec.can(ANN, "read", "comments", { post }, { context })).toBe(true);
  expect(cansec.pick(ANN, "read", "comments", { post }, { context })).toEqual({ post: { region: "eu" } });
  expect(cansec.pick(ANN, "read", "posts", post, { context: { ...context, isOffice: true } })).toEqual(post);
  expect(cansec.permitted(ANN, "posts", post, { context })).toEqual({ read: ["region"], update: ["region"] });
  expect(cansec.filter(ANN, "read", "posts", { context })).toMatchObject({
    condition: { field: ["region"], op: "in", values: ["eu"] },
  });
});

it("permits nothing when it is missing, and throws when it is passed bare", () => {
  expect(cansec.can(ANN, "read", "posts", post)).toBe(false);
  expect(cansec.filter(ANN, "read", "posts")).toEqual({ kind: "none" });
  expect(() => cansec.can(ANN, "read", "posts", post, context)).toThrow(/is \{ context \}/);
  expect(() => cansec.restrictToPermission("read", "posts", () => post, { context })).toThrow(/"context"/);
});

it("comes to the guard from the request", async () => {
  const options = { context: async ({ query }) => ({ region: query.region, isOffice: "office" in query }) };
  const end = (_req, res) => res.end();
  const app = express()
    .put(
      "/",
      express.json(),
      cansec.restrictToPermission("update", "posts", () => post, options),
      end,
    )
    .get("/", cansec.restrictToPermission("export", "posts", options), end);
  await request(app).put("/?region=eu").send({ notes: "b" }).expect(200);
  await request(app).put("/?region=us").send({ notes: "b" }).expect(403);
  await request(app).put("/?region=eu").send({ region: "us" }).expect(403);
  await request(app).get("/?office").expect(200);
  await request(app).get("/").expect(403);
});

it("is no name in a route's condition", () =>
  expect(() => init().authorizer({ routes: [{ allow: "*", path: "/", when: "context.a" }] })).toThrow(
    /Unknown name "context"/,
  ));
