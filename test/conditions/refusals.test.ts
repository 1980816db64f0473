import express from "express";
import { expect, it } from "vitest";
import { LIMITS } from "../../src/core/limits.js";
import { ask, rules } from "../support/rules.js";
import { before, expressFramework, ok, serve } from "../support/server.js";

/** One rule for `/:id` under the mount point `/:id`, after middleware has added `fields`. */
function site(condition, fields = {}) {
  const authorizer = rules([["GET", "/:id", condition]]);
  const add = before((req) => Object.assign(req, fields));
  return serve(expressFramework("express5", express), (app) => app.use("/:id", add, authorizer, ok));
}

it("reads an inherited field by a computed name", async () => {
  const allows = async (locked) =>
    (await ask("!item[req.query.flag]", { item: Object.create({ locked }), query: { flag: "locked" } }))
      .allowed;
  expect([await allows(false), await allows(true)]).toEqual([true, false]);
});

it.each([1n, -1n])("refuses a BigInt past the limit, with the sign of %s", async (sign) => {
  const largest = sign << BigInt(LIMITS.bigIntBits);
  expect(await ask("item.n !== 0", { item: { n: largest } })).toMatchObject({ allowed: true });
  expect(await ask("item.n !== 0", { item: { n: largest + sign } })).toMatchObject({
    reason: "condition-threw",
  });
});

it("does not reach the request's secret by a computed name", async () => {
  const server = await site("req[req.query.name] === 'a'", { secret: "a", label: "a" });
  await server.get("/1/2?name=label").expect(200);
  await server.get("/1/2?name=secret").expect(403);
});

it("does not reach what koa-session keeps on a session", async () => {
  const server = await site("req.session[req.query.name] === 'a'", {
    session: { _sessCtx: "a", label: "a" },
  });
  await server.get("/1/2?name=label").expect(200);
  await server.get("/1/2?name=_sessCtx").expect(403);
});

it("finds the Referer header under either spelling", async () => {
  const condition = "req.get('Referrer') !== 'elsewhere'";
  expect((await ask(condition, { headers: { referer: "here" } })).allowed).toBe(true);
  expect((await ask(condition, { headers: { referer: "elsewhere" } })).allowed).toBe(false);
});

it("gives req.param() the rule's value, and not the mount point's of the same name", async () => {
  const server = await site("req.param('id') === 'mine'");
  await server.get("/theirs/mine").expect(200);
  await server.get("/mine/theirs").expect(403);
});

it("shows the req.user that other middleware has set", async () => {
  const condition = "!req.user?.banned";
  await (await site(condition, { user: { banned: false } })).get("/1/2").expect(200);
  await (await site(condition, { user: { banned: true } })).get("/1/2").expect(403);
});

it("keeps the size of a set on the request", async () => {
  const condition = "!req.warnings.size";
  await (await site(condition, { warnings: new Set() })).get("/1/2").expect(200);
  await (await site(condition, { warnings: new Set(["spam"]) })).get("/1/2").expect(403);
});
