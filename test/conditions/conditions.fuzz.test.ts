import { inspect } from "node:util";
import fc from "fast-check";
import { expect, it } from "vitest";
import { FUNCTIONS } from "../../src/conditions/globals.js";
import { loaded, runs, soup } from "../support/fuzzing.js";
import { rules } from "../support/rules.js";

const oneOf = (text) => fc.constantFrom(...text.split(/\s+/));
const names =
  oneOf(`roles list nested length name id body query push sort map filter reduce concat join replace split
  repeat at flat keys has add get toString valueOf test constructor __proto__ prototype call keep`);
const leaves =
  oneOf(`user item req req.body user.roles item.list item.nested item.seen req.query.c req.query.p req.query.deep
  req.query.push x 0 1 -1 1e9 "a" "" [] null undefined /a*/g item.when item.keep`);

/** Expressions that try to get at a constructor or to change their data, by any mix of what the language has. */
const { expression } = fc.letrec((tie) => {
  const inner = tie("expression");
  const list = fc.array(inner, { maxLength: 3 }).map((parts) => parts.join(", "));
  const form = (spell, ...parts) => fc.tuple(...parts).map((values) => spell(...values));
  return {
    expression: fc.oneof(
      { maxDepth: 3, depthSize: "medium" },
      leaves,
      form((a, name) => `(${a})?.${name}`, inner, names),
      form((a, key) => `(${a})?.[${key}]`, inner, inner),
      form((a, name, args) => `(${a}).${name}(${args})`, inner, names, list),
      {
        weight: 4,
        arbitrary: form((name, args) => `${name}(${args})`, fc.constantFrom(...FUNCTIONS.keys()), list),
      },
      form((body) => `(x) => (${body})`, inner),
      form((items) => `[${items}]`, list),
      form((key, value) => `({ [${key}]: ${value} })`, inner, inner),
      form((a, operator, b) => `(${a}) ${operator} (${b})`, inner, oneOf("+ == in ?? && **"), inner),
    ),
  };
});

const FORBIDDEN = new Set(
  [Function, Object, Array, String, globalThis, process].flatMap((value) => [
    value,
    value.prototype ?? value,
  ]),
);

function reaches(value, depth = 3) {
  if (FORBIDDEN.has(value)) return true;
  return (
    depth > 0 &&
    Object(value) === value &&
    Object.values(value)
      .slice(0, 50)
      .some((inner) => reaches(inner, depth - 1))
  );
}

it("lets no generated condition change its data or get hold of a constructor or a prototype", async () => {
  let kept = 0;
  await fc.assert(
    fc.asyncProperty(expression, async (text) => {
      const condition = `[user.roles].map((x) => item.keep(${text}))`;
      const authorizer = loaded(() => rules([["GET", "/", "item", condition]], { loader: { item() {} } }));
      if (!authorizer) return;
      const values = [];
      const request = {
        path: "/",
        user: { id: "1", roles: ["b", "a"] },
        item: {
          list: [3, 1, [2]],
          nested: { a: { b: 1 } },
          seen: new Set([1]),
          when: new Date(0),
          keep: (value) => values.push(value),
        },
        query: { c: "constructor", p: "__proto__", deep: "constructor.prototype", push: "push" },
        body: { list: [2, 1] },
      };
      const before = inspect(request, { depth: 9 });
      expect([200, 403]).toContain((await authorizer.explain(request)).status);
      expect(inspect(request, { depth: 9 })).toBe(before);
      expect(values.some((value) => reaches(value))).toBe(false);
      kept += values.length;
    }),
    runs,
  );
  expect(kept).toBeGreaterThan(runs.numRuns / 5);
  expect([Object.keys(Object.prototype), Object.keys(Array.prototype)]).toEqual([[], []]);
});

it("compiles any text, or refuses it with a place", async () => {
  const text = soup(
    "user req . ?. id ( ) [ ] { } ` $ ' \" / \\ * + ? : , ; => = == ! ... new 1 1n x async # //".split(" "),
    8,
  );
  await fc.assert(
    fc.asyncProperty(text, async (condition) => {
      const authorizer = loaded(() => rules([["GET", "/", condition]]));
      if (authorizer)
        expect([200, 403]).toContain((await authorizer.explain({ path: "/", user: { id: 1 } })).status);
    }),
    runs,
  );
});
