import { describe, expect, it } from "vitest";
import { checkFile } from "../../src/cli/commands/check.js";
import { toSettings } from "../../src/cli/rule-file.js";
import { cansec, project, reading } from "./support.js";

const fileWith = (when) =>
  `routes:\n  - { allow: authenticated, path: /:id, loader: item, when: "${when}" }\n`;
const messages = (when) =>
  checkFile(reading(fileWith(when)), toSettings({})).warnings.map((one) => one.message);

describe("check", () => {
  it.each([
    ["item.team === user.team", "two missing values"],
    ["String(item.team) == String(user.team)", "two missing values"],
    ["_.isEqual(item.team, user.team)", "two missing values"],
    ["!item.team && item.team === user.team", "two missing values"],
    ["user.id === req.params.id", "another type"],
    ["user.orgIds.includes(req.query.org)", "another type"],
    ["req.query.page !== 1", "another type"],
    ["same(user.id, req.param('user'))", "the path has no :user"],
  ])("warns of %s", (when, cause) => {
    expect(messages(when)).toEqual([expect.stringContaining(cause)]);
  });

  it.each([
    "same(item.team, user.team) && same(user.id, req.param('id'))",
    "user.team && item.team === user.team",
    "item.team == null || item.team === user.team",
    "item.owner === user.id && item.deleted === null",
    "String(user.id) === req.params.id && user.name === req.params.id",
  ])("passes %s", (when) => {
    expect(messages(when)).toEqual([]);
  });

  it("fails on such a warning only with --strict", async () => {
    const { run } = project({ "rules.yaml": fileWith("item.team === user.team") });
    const codes = [];
    for (const options of [[], ["--strict"]]) {
      const { code, out } = await run(["check", "rules.yaml", ...options]);
      expect(out).toContain("rules.yaml:2:62: warning: item.team === user.team may compare");
      codes.push(code);
    }
    expect(codes).toEqual([0, 1]);
  });

  it("reports a misspelt role once", () => {
    const text =
      "roles: { banned: [] }\nroutes:\n  - { allow: '*', path: /a }\n  - { deny: Banned, path: /a }";
    const { warnings } = checkFile(reading(text), toSettings({}));
    expect(warnings).toMatchObject([{ line: 4, message: expect.stringContaining('Did you mean "banned"?') }]);
  });

  it("finds the example's rules clean", async () => {
    const { code, json } = await cansec(["check", "example/rules.yaml", "--strict", "--json"], {
      cwd: process.cwd(),
    });
    expect([code, json().warnings]).toEqual([0, []]);
  });
});

it("has test and explain refuse an accidental comparison", async () => {
  const { run } = project({
    "rules.yaml": fileWith("item.team === user.team"),
    "cases.yaml":
      "users: { ann: { id: 1 } }\ncases:\n  - { user: ann, request: GET /7, item: {}, status: 403 }",
  });
  expect(await run(["test", "rules.yaml", "cases.yaml"])).toMatchObject({ code: 0, err: "" });
  expect(await run('explain rules.yaml GET /7 --user {"id":1} --item {}'.split(" "))).toMatchObject({
    code: 1,
    out: expect.stringContaining("compares two missing values"),
  });
});

it("has routes warn where no user is self, and fail on that with --strict", async () => {
  const { run } = project({
    "app.mjs": `import { init } from "cansec"; import express from "express";
      export default express().post(["/users", "/users/:user", "/keys{/:user}"], init().restrictToSelf, () => {});`,
  });
  const { code, out } = await run(["routes", "app.mjs"]);
  expect([code, out.match(/POST \S+(?=: restrictToSelf takes nobody for self)/g)]).toEqual([
    0,
    ["POST /users"],
  ]);
  expect((await run(["routes", "app.mjs", "--strict"])).code).toBe(1);
});
