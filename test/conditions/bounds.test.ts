import express from "express";
import { describe, expect, it, vi } from "vitest";
import { FUNCTIONS } from "../../src/conditions/globals.js";
import { init } from "../../src/index.js";
import { expressFramework, ok, serve } from "../support/server.js";

const times = (length, make) => Array.from({ length }, (_, n) => make(n));
const STOPPED = { allowed: false, reason: "condition-threw", detail: expect.stringContaining("steps") };
const permissions = { "editor@orgs/:org": { "/orgs/:org/*": ["GET"] } };
const roles = times(500, (n) => `editor@orgs/${n}`);

const ask = (when, item) =>
  init({ permissions })
    .authorizer({ routes: [["*", "/", "item", when]] }, { loader: { item() {} } })
    .explain({ path: "/", user: { roles }, item });

describe.each(["hasRole('editor@orgs/' + org)", "can('GET', '/orgs/' + org + '/posts')"])(
  "%s, for a user with 500 scoped roles",
  (call) => {
    it("is answered for each of 4,000 items, from one reading of the roles", async () => {
      const readRoles = vi.fn(() => roles);
      const userFrom = () => Object.defineProperty({ id: 1 }, "roles", { get: readRoles });
      const rules = init({ permissions, userFrom }).authorizer({
        routes: [["POST", "/", `req.body.orgs.every((org) => ${call})`]],
      });
      const server = await serve(expressFramework("express5", express), (app) => app.use(rules, ok));
      const orgs = times(4000, (n) => n % 500);
      await server.post("/").send({ orgs }).expect(200);
      expect(readRoles).toHaveBeenCalledTimes(1);
      await server
        .post("/")
        .send({ orgs: [...orgs, 500] })
        .expect(403);
    });

    it("is stopped by the meter for many more", async () => {
      expect(await ask(`item.every((org) => ${call})`, Array(50_000).fill(499))).toMatchObject(STOPPED);
    });
  },
);

describe("in a loop", () => {
  const [text, records] = ["1".repeat(200_000), times(500, (n) => ({ n }))];
  const item = {
    loop: Array(5000).fill(0),
    text,
    copy: "1".repeat(200_000),
    records,
    wrapped: [`${text.slice(1)}2`],
  };
  const looping = (call) => ask(`item.loop.every(() => [${call}].length)`, item);

  it("pays for the text that it gives to any function", async () => {
    const unpaid = [];
    for (const name of FUNCTIONS.keys()) {
      const { reason } = await looping(`${name}(item.text, 'a')`);
      if (reason !== "condition-threw") unpaid.push(name);
    }
    expect(unpaid).toEqual([]);
  });

  it("pays for each character of a text that lodash takes for a list", async () => {
    const long = "1".repeat(1_000_000);
    for (const call of [
      "_.keys(item)",
      "_.uniq(item)",
      "_.countBy(item)",
      "_.omit(item)",
      "_.isMatch(item, item)",
    ])
      expect(await ask(call, long)).toMatchObject(STOPPED);
    expect(await ask("!_.isEmpty(item) && _.size(item) === 1e6", long)).toMatchObject({ allowed: true });
  });

  it.each([
    "item.text === item.copy",
    "item.wrapped === item.copy",
    "_.isMatch({ list: item.records }, { list: item.records })",
    "_.isEqual(new Set(item.records), new Set(item.records.toReversed()))",
    "_.intersection(item.records, item.records)",
  ])("pays for %s", async (call) => {
    expect(await looping(call)).toMatchObject(STOPPED);
  });
});
