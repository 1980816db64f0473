import fc from "fast-check";
import { Types } from "mongoose";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";

const HEX = "65f0c0ffee0000000000beef";
const objectId = (hex = HEX) => new Types.ObjectId(hex);

const user = { id: 7, oid: objectId(), none: null, teams: [1, 2], gaps: [undefined], on: true, level: "10" };
const item = { owner: "7", oid: objectId(), hex: HEX, none: null, teams: ["2"], gaps: [null], level: "9" };
const loader = { item() {} };

const judge = (when) => {
  const rules = init().authorizer({ routes: [["*", "/:id", "item", when]] }, { loader });
  return (request = {}) => rules.explain({ path: "/7?ids=7&ids=8&on=true", user, item, ...request });
};

const MISSING = "two missing values";
const MIXED = "different types";

describe.each([
  ["item.team === user.team", MISSING],
  ["item.team !== user.team", MISSING],
  ["item.none === user.none", MISSING],
  ["item.none == user.team", MISSING],
  ["item.none !== user.team", MISSING],
  ["item.a?.b === user.a?.b", MISSING],
  ["String(item.team) === String(user.team)", MISSING],
  ["Object.is(item.team, user.team)", MISSING],
  ["_.eq(item.team, user.team)", MISSING],
  ["_.isEqual(item.team, user.team)", MISSING],
  ["_.get(item, 'team') === _.get(user, 'team')", MISSING],
  ["[item.team, item.owner].includes(user.team)", MISSING],
  ["user.gaps.includes(item.team)", MISSING],
  ["user.gaps.indexOf(item.team) >= 0", MISSING],
  ["user.gaps.some((team) => team === item.team)", MISSING],
  ["_.includes(user.gaps, item.team)", MISSING],
  ["new Set(user.gaps).has(item.team)", MISSING],
  ["_.intersection(user.gaps, [item.team]).length > 0", MISSING],
  ["_.isMatch(item, { none: user.none })", MISSING],
  ["_.some([item], ['none', user.none])", MISSING],
  ["user.id === req.params.id", MIXED],
  ["user.id !== item.owner", MIXED],
  ["user.on === req.query.on", MIXED],
  ["user.oid === item.oid", MIXED],
  ["user.oid == item.oid", MIXED],
  ["user.oid !== item.hex", MIXED],
  ["user.id == [item.owner]", MIXED],
  ["req.query.ids.includes(user.id)", MIXED],
  ["[item.oid].includes(user.oid)", MIXED],
  ["_.includes(req.query.ids, user.id)", MIXED],
  ["_.indexOf(req.query.ids, user.id) < 0", MIXED],
  ["new Set(req.query.ids).has(user.id)", MIXED],
  ["_.isEqual(user.id, item.owner)", MIXED],
  ["_.isEqual(user.oid, item.hex)", MIXED],
  ["_.isEqual({ id: user.id }, { id: item.owner })", MIXED],
  ["_.some([user], { id: item.owner })", MIXED],
  ["_.intersection(user.teams, item.teams).length === 0", MIXED],
  ["_.difference(item.teams, user.teams).length > 0", MIXED],
  ["_.intersectionBy([user], [{ id: item.owner }], 'id').length === 0", MIXED],
  ["_.without(user.teams, item.teams[0]).length === 2", MIXED],
  ["user.age < 18", "missing or is not a number"],
  ["item.none <= user.id", "missing or is not a number"],
  ["_.lt(user.age, 18)", "missing or is not a number"],
  ["user.level < item.level", "as text"],
])("%s", (when, cause) => {
  it("throws, negated or not", async () => {
    for (const text of [when, `!(${when})`]) {
      expect(await judge(text)()).toMatchObject({
        allowed: false,
        reason: "condition-threw",
        detail: expect.stringContaining(cause),
      });
    }
  });
});

it.each([
  "item.team === undefined && undefined === item.team && item.team === void 0",
  "item.none === null && item.team == null && item.team !== null",
  "item.team !== user.id && !(item.team === 'undefined')",
  "!(item.team && item.team === user.team)",
  "[null, 'a'].includes(item.none) && [undefined].includes(item.team) && item.gaps.includes(null)",
  "new Set([null]).has(item.none) && _.includes(item.gaps, null)",
  "Object.is(item.none, null) && _.eq(undefined, item.team) && _.isEqual(item.none, null)",
  "_.isMatch(item, { none: null }) && _.some([item], ['none', null])",
  "!_.isMatch(item, { owner: 'other', none: user.none })",
  "_.isEqual(item.gaps, [null]) && _.isEqual(user.oid, item.oid) && user.oid.equals(item.oid)",
  "user.id == req.params.id && String(user.id) === req.params.id && user.id === Number(item.owner)",
  "user.id !== '8' && !user.teams.includes('3') && [7, '7'].includes(user.id)",
  "(user.age ?? 0) < 18 && user.id < user.level && 'a' < 'b' && new Date(1) < Date.now()",
  "same(user.id, item.owner) && same(user.oid, item.oid) && same(user.oid, item.hex) && same(7n, req.params.id)",
  "!same(item.team, user.team) && !same(null, null) && !same('', '') && !same([7], 7) && !same(user, user)",
  "!same(7, 8) && !same(7, '07') && !same(7) && req.query.ids.some((id) => same(id, user.id))",
])("holds: %s", async (when) => {
  expect(await judge(when)()).toMatchObject({ allowed: true });
});

it("names the file, the line and the fix, and no value", async () => {
  const file = tempFile(
    "rules.yaml",
    "routes:\n\n  - { allow: '*', path: /, when: user.key === req.query.key }",
  );
  const { rule, detail } = await init()
    .authorizer(file)
    .explain({ path: "/?key=31337", user: { key: 31337 } });
  expect(rule).toEqual({ file, line: 3 });
  expect(detail).toMatch(/^user.key === req.query.key compares.*same\(a, b\)/);
  expect(detail).not.toContain("31337");
});

describe("on any two values", () => {
  const value = fc.constantFrom(
    ...[undefined, null, "", 0, "0", 7, "7", 7n, "8", true, "true", Number.NaN, [7], ["7"], [], {}, HEX],
    ...[objectId(), objectId(), new Date(7)],
  );

  it.each(["user.v === item.v", "user.v == item.v", "user.v < item.v", "[user.v].includes(item.v)"])(
    "%s gives JavaScript's answer, or throws",
    async (when) => {
      const ask = judge(when);
      const native = new Function("user", "item", `return ${when}`);
      await fc.assert(
        fc.asyncProperty(value, value, async (one, other) => {
          const request = { user: { v: one }, item: { v: other } };
          const answer = native(request.user, request.item) ? "rules-passed" : "condition-false";
          expect([answer, "condition-threw"]).toContain((await ask(request)).reason);
        }),
        { numRuns: 1000 },
      );
    },
  );
});
