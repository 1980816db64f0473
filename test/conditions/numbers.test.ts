import Decimal from "decimal.js";
import fc from "fast-check";
import { Decimal128, Long } from "mongodb";
import { expect, it } from "vitest";
import { compareDecimals, toDecimal } from "../../src/core/decimals.js";
import { init } from "../../src/index.js";

/** True, false, or "throws", for which an allow does not apply and a deny does. */
function answer(when, value, limit?) {
  const { can } = init({
    resources: {
      posts: [
        { allow: "*", actions: "read", when },
        { allow: "*", actions: "list" },
        { deny: "*", actions: "list", when },
      ],
    },
  });
  const [yes, no] = ["read", "list"].map((action) => can({ limit }, action, "posts", { value }));
  return yes === no ? "throws" : yes;
}

const OBJECTS = [(text) => new Decimal(text), (text) => Decimal128.fromString(text)];

it("orders decimals and big integers as numbers, in every pair of forms", () => {
  const forms = [...OBJECTS, String];
  for (const left of forms) {
    for (const right of [...forms, Number, BigInt, Long.fromString]) {
      const answers = ["9.50", "10.00", "10.000000000000000001", "100", "-11"].map((text) =>
        answer("item.value <= user.limit", left(text), right("10")),
      );
      expect(answers).toEqual([true, true, false, false, true]);
    }
    expect(answer("item.value > user.limit", left("9007199254740993"), 2 ** 53)).toBe(true);
    expect(answer("item.value < Infinity", left("1"))).toBe(true);
    expect(answer("item.value < 1", left("NaN"))).toBe("throws");
  }
});

it("finds a decimal or a big integer by its value", () => {
  for (const form of [...OBJECTS, BigInt]) {
    expect(["10", "11"].map((text) => answer("item.value === 10", form(text)))).toEqual([true, false]);
    expect(answer("[10].includes(item.value)", form("10"))).toBe(true);
    expect(answer("item.value.includes(10)", [form("10")])).toBe(true);
    const big = form("9007199254740993");
    expect(answer("item.value === user.limit", big, 9007199254740993n)).toBe(true);
    expect(answer("item.value === user.limit", big, 2 ** 53)).toBe(false);
  }
});

it("lets no decimal's text past a deny on its number", () => {
  expect(["0", "0.00", "0.01"].map((text) => answer("item.value === 0", text))).toEqual([
    "throws",
    "throws",
    false,
  ]);
});

it("finds no part of an entry in the text of a PostgreSQL array", () => {
  const texts = [
    "{admin}",
    "{a,admin,b}",
    "{editor}",
    "{superadmin}",
    '{"an admin"}',
    "superadmin",
    '{"a":"admin"}',
  ];
  expect(texts.map((text) => answer("item.value.includes('admin')", text))).toEqual([
    true,
    true,
    false,
    "throws",
    "throws",
    true,
    true,
  ]);
});

it("reads and orders decimals as decimal.js does", () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map(String);
  const text = fc.oneof(number, fc.stringMatching(/^-?[019]{1,3}(\.[019]{1,3})?$/));
  fc.assert(
    fc.property(text, text, (a, b) => {
      expect(toDecimal(a)).toBe(new Decimal(a).toFixed());
      expect(Math.sign(compareDecimals(toDecimal(a), toDecimal(b))) + 0).toBe(new Decimal(a).cmp(b));
    }),
    { numRuns: 2000 },
  );
});
