import express from "express";
import { describe, expect, it } from "vitest";
import { rules } from "../support/rules.js";
import { answer, expressFramework, ok, serve } from "../support/server.js";
import { captureWarnings } from "../support/users.js";

const user = { id: "1", roles: [] };
const statusOf = async (authorizer, path, request = {}) =>
  (await authorizer.explain({ path, user, ...request })).status;

const behind = (authorizer, mountPoint = "/") =>
  serve(expressFramework("express5", express), (app) => app.use(mountPoint, authorizer, ok));

it("holds a request to the rows after an allow that had to wait for its loader", async () => {
  const routes = [{ allow: "*", path: "/:page", loader: "slow" }, ["GET", "/pay", "false"]];
  const server = await behind(rules(routes, { loader: { async slow() {} } }));
  await server.get("/news").expect(200);
  await server.get("/pay").expect(403);
});

it("does not let an allow open a spelling that the router would send elsewhere", async () => {
  const authorizer = rules([{ allow: "*", path: "/docs/news" }]);
  expect(await statusOf(authorizer, "/docs/news")).toBe(200);
  expect(await statusOf(authorizer, "/docs//news")).toBe(403);
  expect(await statusOf(authorizer, "/docs/%6eews")).toBe(403);
});

// The handler of `/files//pay` may be given "/pay" or "pay".
describe.each(["/pay", "pay"])("a path that has two readings, of which %s is closed,", (closed) => {
  const path = "/files/*";
  it.each([
    ["an allow", [{ allow: "*", path, when: `req.params[0] !== '${closed}'` }]],
    [
      "a deny",
      [
        { allow: "*", path },
        { deny: "*", path, when: `req.params[0] === '${closed}'` },
      ],
    ],
  ])("is refused by %s", async (_kind, routes) => {
    expect(await statusOf(rules(routes), "/files//news")).toBe(200);
    expect(await statusOf(rules(routes), "/files//pay")).toBe(403);
  });
});

it("judges each of several denies that have a loader", async () => {
  const deny = (flag) => ({ deny: "*", path: "/", loader: "post", when: `item.${flag} === true` });
  const routes = [{ allow: "*", path: "/" }, deny("hidden"), deny("locked")];
  const authorizer = rules(routes, { loader: { post() {} } });
  expect(await statusOf(authorizer, "/", { item: {} })).toBe(200);
  expect(await statusOf(authorizer, "/", { item: { hidden: true } })).toBe(403);
  expect(await statusOf(authorizer, "/", { item: { locked: true } })).toBe(403);
});

describe("a later allow does not admit", () => {
  const routes = [
    { allow: "*", path: "/*", loader: "first" },
    { allow: "*", path: "/:page", loader: "second" },
  ];

  it("after a loader has answered", async () => {
    const events = [];
    const loader = {
      first: (req, res, _next) => answer(req, res, 404, "gone"),
      second: () => events.push("on"),
    };
    const server = await behind(rules(routes, { loader }));
    await server.get("/news").expect(404, "gone");
    expect(events).toEqual([]);
  });

  it("after a loader was missing", async () => {
    captureWarnings();
    expect(await statusOf(rules(routes, { loader: { second() {} } }), "/news")).toBe(500);
  });
});

it("shows a condition its rule's parameters under a mount point that has some too", async () => {
  const server = await behind(rules([["GET", "/:page", "req.params.page !== 'pay'"]]), "/orgs/:org");
  await server.get("/orgs/1/news").expect(200);
  await server.get("/orgs/1/pay").expect(403);
});

it.each([
  ["a missing value", "undefined", {}],
  ["a byte of a binary value", "7", { mode: Buffer.from([7]) }],
])("does not lift the deny-all for a row whose params match only %s", async (_kind, mode, body) => {
  const authorizer = rules([
    ["GET", "/", { mode }, "true"],
    ["*", "*", "false"],
  ]);
  expect(await statusOf(authorizer, "/", { body: { mode } })).toBe(200);
  expect(await statusOf(authorizer, "/", { body })).toBe(403);
});
