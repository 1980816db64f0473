import fc from "fast-check";
import _ from "lodash";
import { describe, expect, it } from "vitest";
import { slowRuns } from "../support/fuzzing.js";
import { ask } from "../support/rules.js";

class Id {
  #text;
  constructor(text) {
    this.#text = text;
  }
  equals(other) {
    return this.#text === (other instanceof Id ? other.#text : other);
  }
  toString() {
    return this.#text;
  }
}

const user = {
  id: "7",
  name: "Ann Lee",
  email: "ann@example.com",
  roles: ["admin", "dev"],
  age: 30,
  none: null,
  tags: new Set(["a"]),
  has(role) {
    return this.roles.includes(role);
  },
};
const item = {
  owner: new Id("7"),
  members: [
    { id: "7", level: 2 },
    { id: "8", level: 1 },
  ],
  due: new Date("2030-01-02"),
  rights: new Map([["7", "edit"]]),
  pattern: /^ann@/g,
};
const body = { n: 2, list: [1, [2]], text: "x", nested: { a: 1 }, same: new Id("7"), other: new Id("8") };
const request = { user, item, body, query: { key: "toString" } };

describe("a condition", () => {
  it.each([
    "_.includes(user.roles, 'admin') && _.contains(user.roles, 'dev') && _.includes(user.name, 'Lee')",
    "user.id === req.param('id') && request.params.id == 7;",
    // biome-ignore lint/suspicious/noTemplateCurlyInString: a condition's own template
    "`${user.name}/${user.age + 1}` === 'Ann Lee/31'",
    "/@example\\.com$/i.test(user.email) && /^[a-z]+(-[a-z]+)*$/.test('a-b') && /^(?!root)\\w+(?<!x)@/.test(user.email)",
    "user.email.match(/@(?<host>.*)/).groups.host === 'example.com' && user.name.replace(/\\s+/g, '-').split('-').length === 2",
    "item.pattern.test(user.email) && item.pattern.test(user.email)",
    "user.none?.a.b.c === undefined && user.missing?.() === undefined && (user.none ?? 1) === 1",
    "item.members.some((m) => m.id === user.id && user.roles.every((role) => role.length > m.level))",
    "item.members.map(({ level }) => level).reduce((a, b) => a + b, 0) === 3",
    "Object.entries(req.body.nested).every(([key, value]) => key === 'a' && value === 1)",
    "item.owner.equals(user.id) && user.has('dev') && req.user.has('dev') && typeof user.has === 'function'",
    "item.owner.equals(req.body.same) && String(req.body.same) === '7' && String(req.body.same) !== String(req.body.other)",
    "Math.max(...item.members.map((m) => m.level)) === 2 && parseInt('12px') === 12 && Number('3') < Math.PI",
    "item.due > new Date('2029-12-31') && item.due.getUTCFullYear() === 2030 && Date.now() > 0 && item.due instanceof Date",
    "Array.isArray(req.body.list) && req.body.list.flat().join() === '1,2' && Object.keys(req.body).includes('n')",
    "user.tags.has('a') && item.rights.get(user.id) === 'edit' && new Set([1, 1]).size === 1 && [...user.tags][0] === 'a'",
    "['', 'a'].filter(Boolean).length === 1 && user.roles.every(_.isString) && user.roles.toSorted()[0] === 'admin'",
    "_.some(item.members, { id: '8' }) && _.find(item.members, ['level', 2]).id === '7' && _.map(item.members, 'id')[1] === '8'",
    "_.get(item, 'members[1].level') === 1 && _.get(item, 'a.b', 5) === 5 && _.has(req.body, 'nested.a') && !_.has(req.body, 'no')",
    "_.isEqual(req.body.nested, { a: 1 }) && _.isEmpty(_.omit(req.body.nested, ['a'])) && _.intersection(user.roles, ['dev']).length",
    "JSON.stringify(req.body.nested) === '{\"a\":1}' && 'n' in req.body && req.body.hasOwnProperty('n') && _.isPlainObject(req.body)",
    "({ a: 1 })[req.query.key] === undefined && req.body[req.query.key] === undefined && !(req.query.key in user)",
    "((user) => user + 1)(1) === 2 && 2n ** 64n > 0",
    "_.join(_.split('a,b', ','), '+') === 'a+b' && _.split(user.none, ',')[0] === '' && _.replace('ab', 'a', '') === 'b'",
    "_.intersectionBy(item.members, [user], 'id').length === 1 && ({ caller: 1 }).caller === 1",
    "user.name",
  ])("admits on %s", async (condition) => {
    expect(await ask(condition, request)).toEqual({
      allowed: true,
      status: 200,
      reason: "rules-passed",
      rule: { file: "<rules>", line: 1 },
    });
    expect(await ask(`!(${condition.replace(/;$/, "")})`, request)).toMatchObject({
      status: 403,
      reason: "condition-false",
    });
  });

  it("says what it threw", async () => {
    expect(await ask("user.id === 1")).toMatchObject({
      status: 403,
      reason: "condition-threw",
      detail: expect.stringContaining("'id'"),
    });
    expect(await ask("user.has", request)).toMatchObject({
      reason: "condition-threw",
      detail: expect.stringContaining("not called"),
    });
  });

  it.each([
    "user.may()",
    "!user.may()",
    "user.may() && true",
    "[1].some((x) => user.may())",
    "user.fails()",
    "item",
    "req.body.pending ? true : true",
  ])("refuses the promise in %s", async (condition) => {
    const asking = { may: async () => false, fails: () => Promise.reject(new Error("unseen")) };
    const answer = await ask(condition, {
      user: asking,
      item: Promise.resolve(null),
      body: { pending: Promise.resolve() },
    });
    expect(answer).toMatchObject({ status: 403, reason: "condition-promise" });
  });
});

describe("the compiler", () => {
  const { expression } = fc.letrec((tie) => {
    const e = tie("expression");
    const form = (parts, write) => fc.tuple(...parts).map((values) => write(...values));
    const oneOf = (text) => fc.constantFrom(...text.split(/\s+/));
    return {
      expression: fc.oneof(
        { maxDepth: 4, depthSize: "large" },
        oneOf(`0 1 2 -1 2.5 3n '' 'a' '7' 'admin' true false null undefined NaN user.id user.name user.roles user.age user.none
          user.missing item.members item.due req.body.n req.body.list req.body.text req.params.id x [] {}`).map(
          (text) => `(${text})`,
        ),
        form(
          [e, oneOf("=== !== == != < <= > >= + - * / % & | ^ >>> && || ?? ,"), e],
          (a, op, b) => `(${a} ${op} ${b})`,
        ),
        form([oneOf("! - + ~ typeof void"), e], (op, a) => `(${op} ${a})`),
        form([e, e, e], (a, b, c) => `(${a} ? ${b} : ${c})`),
        form([e, e], (a, b) => `[${a}, ...[${b}]]`),
        form([e, e], (a, b) => `\`\${${a}}-\${${b}}\``),
        form([e, oneOf(". ?."), oneOf("length id level a?.b a.b")], (a, dot, key) => `${a}${dot}${key}`),
        form([e, oneOf("0 1 'length' 'id'")], (a, key) => `${a}?.[[${key}]]`),
        form(
          [
            e,
            oneOf(". ?."),
            oneOf("includes indexOf concat slice at join split startsWith toString trim flat"),
            e,
          ],
          (a, dot, name, b) => `${a}${dot}${name}(${b})`,
        ),
        form(
          [e, oneOf("some every map filter find flatMap"), e],
          (a, name, b) => `[${a}, 1].${name}((x) => ${b})`,
        ),
        form(
          [
            oneOf(
              "String Number Boolean parseInt Math.abs Array.isArray _.isEmpty _.size _.isNil _.compact _.uniq",
            ),
            e,
          ],
          (name, a) => `${name}(${a})`,
        ),
        form(
          [oneOf("_.includes _.isEqual _.intersection Math.min"), e, e],
          (name, a, b) => `${name}(${a}, ${b})`,
        ),
        form([oneOf(String.raw`/a/ /^\d+$/ /[a-z]+,/i`), e], (regexp, a) => `${regexp}.test(${a})`),
      ),
    };
  });

  it("agrees with JavaScript on generated expressions", async () => {
    let compared = 0;
    await fc.assert(
      fc.asyncProperty(expression, async (text) => {
        const source = `((x) => ${text})(5)`;
        let expected: unknown;
        try {
          expected = [
            new Function("user", "item", "req", "_", `return ${source}`)(
              user,
              item,
              { body, params: { id: "7" } },
              _,
            ),
          ];
        } catch {
          expected = undefined;
        }
        let actual: unknown;
        const keep = (value) => {
          actual = [value];
        };
        const { detail } = await ask(`user.keep(${source})`, { ...request, user: { ...user, keep } });
        // Where JavaScript's answer is an accident, there is none.
        if (
          / (?:compares (?:two missing values|values of different types)|orders (?:a value|two numbers))/.test(
            detail ?? "",
          )
        )
          return;
        expect(actual).toEqual(expected);
        if (expected) compared++;
      }),
      { numRuns: slowRuns(5000) },
    );
    expect(compared).toBeGreaterThan(slowRuns(5000) * 0.4);
  });
});
