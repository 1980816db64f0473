import fc from "fast-check";
import { Types } from "mongoose";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const HEX = "65f0c0ffee0000000000beef";
const objectId = (hex = HEX) => new Types.ObjectId(hex);

const user = { id: 7, oid: objectId(), none: null, teams: [1, 2], gaps: [undefined], on: true, level: "10" };
const item = { owner: "7", oid: objectId(), hex: HEX, none: null, teams: ["2"], gaps: [null], level: "9" };
const loader = { item() {} };

const judge = (when, strict) => {
  const rules = init({ strict }).authorizer({ routes: [["*", "/:id", "item", when]] }, { loader });
  return (request = {}) => rules.explain({ path: "/7?ids=7&ids=8&on=true", user, item, ...request });
};

const MISSING = "two missing values";
const MIXED = "different types";

describe.each([
  ["item.team === user.team", true, MISSING],
  ["item.team !== user.team", false, MISSING],
  ["item.none === user.none", true, MISSING],
  ["item.none == user.team", true, MISSING],
  ["item.none !== user.team", true, MISSING],
  ["item.a?.b === user.a?.b", true, MISSING],
  ["String(item.team) === String(user.team)", true, MISSING],
  ["Object.is(item.team, user.team)", true, MISSING],
  ["_.eq(item.team, user.team)", true, MISSING],
  ["_.isEqual(item.team, user.team)", true, MISSING],
  ["_.get(item, 'team') === _.get(user, 'team')", true, MISSING],
  ["[item.team, item.owner].includes(user.team)", true, MISSING],
  ["user.gaps.includes(item.team)", true, MISSING],
  ["user.gaps.indexOf(item.team) >= 0", true, MISSING],
  ["user.gaps.some((team) => team === item.team)", true, MISSING],
  ["_.includes(user.gaps, item.team)", true, MISSING],
  ["new Set(user.gaps).has(item.team)", true, MISSING],
  ["_.intersection(user.gaps, [item.team]).length > 0", true, MISSING],
  ["_.isMatch(item, { none: user.none })", true, MISSING],
  ["_.some([item], ['none', user.none])", true, MISSING],
  ["user.id === req.params.id", false, MIXED],
  ["user.id !== item.owner", true, MIXED],
  ["user.on === req.query.on", false, MIXED],
  ["user.oid === item.oid", false, MIXED],
  ["user.oid == item.oid", false, MIXED],
  ["user.oid !== item.hex", true, MIXED],
  ["user.id == [item.owner]", true, MIXED],
  ["req.query.ids.includes(user.id)", false, MIXED],
  ["[item.oid].includes(user.oid)", false, MIXED],
  ["_.includes(req.query.ids, user.id)", false, MIXED],
  ["_.indexOf(req.query.ids, user.id) < 0", true, MIXED],
  ["new Set(req.query.ids).has(user.id)", false, MIXED],
  ["_.isEqual(user.id, item.owner)", false, MIXED],
  ["_.isEqual(user.oid, item.hex)", false, MIXED],
  ["_.isEqual({ id: user.id }, { id: item.owner })", false, MIXED],
  ["_.some([user], { id: item.owner })", false, MIXED],
  ["_.intersection(user.teams, item.teams).length === 0", true, MIXED],
  ["_.difference(item.teams, user.teams).length > 0", true, MIXED],
  ["_.intersectionBy([user], [{ id: item.owner }], 'id').length === 0", true, MIXED],
  ["_.without(user.teams, item.teams[0]).length === 2", true, MIXED],
  ["user.age < 18", false, "missing or is not a number"],
  ["item.none <= user.id", true, "missing or is not a number"],
  ["_.lt(user.age, 18)", false, "missing or is not a number"],
  ["user.level < item.level", true, "as text"],
])("%s", (when, result, cause) => {
  it("keeps its result without strict, and warns once", async () => {
    const [warnings, ask] = [captureWarnings(), judge(when, false)];
    expect([(await ask()).allowed, (await ask()).allowed]).toEqual([result, result]);
    expect(warnings).toEqual([expect.stringContaining(cause)]);
  });

  it("throws under strict, negated or not", async () => {
    for (const text of [when, `!(${when})`]) {
      expect(await judge(text, true)()).toMatchObject({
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
])("holds in both modes, with no warning: %s", async (when) => {
  const warnings = captureWarnings();
  for (const strict of [false, true]) expect(await judge(when, strict)()).toMatchObject({ allowed: true });
  expect(warnings).toEqual([]);
});

it("names the file, the line and the fix, and no value", async () => {
  const warnings = captureWarnings();
  const file = tempFile(
    "rules.yaml",
    "routes:\n\n  - { allow: '*', path: /, when: user.key === req.query.key }",
  );
  await init()
    .authorizer(file)
    .explain({ path: "/?key=31337", user: { key: 31337 } });
  expect(warnings).toEqual([expect.stringContaining(`${file}:3: user.key === req.query.key compares`)]);
  expect(warnings[0]).toContain("same(a, b)");
  expect(warnings[0].replace(file, "")).not.toContain("31337");
});

it("warns for each rule, also where two share a condition", async () => {
  const warnings = captureWarnings();
  const routes = ["/a", "/b"].map((path) => ({ allow: "*", path, when: "user.a === user.b" }));
  const rules = init().authorizer({ routes });
  for (const path of ["/a", "/b", "/a"]) await rules.explain({ path, user });
  expect(new Set(warnings).size).toBe(2);
  expect(warnings).toHaveLength(2);
});

describe("on any two values", () => {
  const value = fc.constantFrom(
    ...[undefined, null, "", 0, "0", 7, "7", 7n, "8", true, "true", Number.NaN, [7], ["7"], [], {}, HEX],
    ...[objectId(), objectId(), new Date(7)],
  );

  it.each(["user.v === item.v", "user.v == item.v", "user.v < item.v", "[user.v].includes(item.v)"])(
    "%s is JavaScript's without strict, and under strict is the same or a throw",
    async (when) => {
      captureWarnings();
      const [lax, strict] = [judge(when, false), judge(when, true)];
      const native = new Function("user", "item", `return ${when}`);
      await fc.assert(
        fc.asyncProperty(value, value, async (one, other) => {
          const request = { user: { v: one }, item: { v: other } };
          const { allowed, reason } = await lax(request);
          expect(allowed).toBe(native(request.user, request.item));
          expect([reason, "condition-threw"]).toContain((await strict(request)).reason);
        }),
        { numRuns: 1000 },
      );
    },
  );
});
