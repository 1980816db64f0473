import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { LODASH_FUNCTIONS } from "../../src/conditions/lodash-functions.js";
import { createMeter } from "../../src/conditions/regexp-meter.js";
import { slowRuns } from "../support/fuzzing.js";
import { ask, fixture, rules } from "../support/rules.js";

describe("what the text shows is refused at load", () => {
  it.each([
    ["user.constructor", '"constructor"'],
    ["user['__proto__']", '"__proto__"'],
    ["user['constr' + `uctor`]", '"constructor"'],
    ["user.\\u0063onstructor", '"constructor"'],
    ["Array.prototype", '"prototype"'],
    ["({ __proto__: user }).id", '"__proto__"'],
    ["[user].some(({ constructor }) => 1)", '"constructor"'],
    ["_.get(user, 'roles.constructor.name')", '"constructor"'],
    ["_.map([user], ['__proto__', 1])", '"__proto__"'],
    ["process.exit()", 'Unknown name "process"'],
    ["require('fs')", 'Unknown name "require"'],
    ["globalThis", 'Unknown name "globalThis"'],
    ["eval('1')", 'Unknown name "eval"'],
    ["Function('return 1')()", 'Unknown name "Function"'],
    ["usr.id === 1", 'Did you mean "user"?'],
    ["import('fs')", "import expression"],
    ["this", "this expression"],
    ["String.raw`x`", "tagged template"],
    ["Object.getPrototypeOf(user)", "not among the functions"],
    ["Object.assign(user, {})", "not among the functions"],
    ["_.set(user, 'a', 1)", "not among the functions"],
    ["_.template('x')()", "not among the functions"],
    ["_.invoke(user, 'save')", "not among the functions"],
    ["_[req.query.name](user)", "cannot be computed"],
    ["item[req.query.name]()", "cannot be computed"],
    ["[_].some((l) => l.set(user, 'a', 1))", "not a value"],
    ["user.admin = true", "write ==="],
    ["user.admin ||= true", "cannot assign"],
    ["user.count++", "cannot change"],
    ["delete user.id", "cannot delete"],
    ["user.roles.push('admin')", "push()"],
    ["user.roles.sort()", "toSorted()"],
    ["item.due.setTime(0)", "setTime()"],
    ["user.has.call(item)", "call()"],
    ["req.res.end()", "req.res"],
    ["request.app.settings", "req.app"],
    ["req.socket.remoteAddress", "req.ip"],
    ["req.sessionStore", "req.sessionStore"],
    ["req.destroy()", "param(), get() and header()"],
    ["((f) => f(f))((f) => f(f))", "nothing recurses"],
    ["({ toString: () => 'a' }) + ''", "only be an argument"],
    ["[1].some((x) => { while (true); })", "expression for its body"],
    ["[1].some(async (x) => false)", "no async"],
    ["[1].some(function () {})", "arrow function"],
    ["new RegExp(req.query.a)", "new Date"],
    ["/^(a+)+$/.test(user.name)", "backtrack"],
    ["/(a|aa)*b/.test(user.name)", "backtrack"],
    ["/^(\\w+\\s?)*$/.test(user.name)", "backtrack"],
    ["/(x+x+)+y/.test(user.name)", "backtrack"],
    ["/(.*a){20}/.test(user.name)", "backtrack"],
    ["/(a*)\\1/.test(user.name)", "refer back"],
    ["true; false", "one expression"],
    ["", "one expression"],
    ["user.id ===", "not valid JavaScript"],
    [`${"!".repeat(300)}1`, "nested over"],
    [`${"(".repeat(4000)}1${")".repeat(4000)} +`, "not valid JavaScript"],
    [`'${"a".repeat(10_000)}'`, "characters long"],
  ])("%.60s", (condition, cause) => {
    expect(() => rules([["GET", "/", condition]])).toThrow(cause);
  });
});

describe("what only a request shows is refused when it runs", () => {
  const makeRequest = () => ({
    user: {
      id: 1,
      roles: ["a"],
      seen: new Set(),
      bytes: Buffer.from("ab"),
      search: new URLSearchParams("a=1"),
      fail: () => JSON.parse("{"),
    },
    item: {
      process,
      module: createRequire(import.meta.url)(fixture("loaders/module.mjs")),
      global: globalThis,
      out: process.stdout,
      cache: new Map(),
    },
    query: {
      c: "constructor",
      p: "__proto__",
      path: "roles.constructor.constructor",
      evil: "^(a+)+$",
      text: `${"a".repeat(40)}!`,
    },
    body: {
      huge: { length: 1e15 },
      list: Array.from({ length: 3000 }, (_, index) => index),
      long: "a".repeat(200_000),
      counter: { add: () => 1 },
    },
  });

  // Each would admit if it ran to its end.
  it.each([
    "user[req.query.c]",
    "user[[req.query.p]]",
    "''[req.query.c]",
    "req[req.query.c]",
    "({ [req.query.p]: 1 })",
    "req.query.c in user",
    "_.get(user, req.query.path)",
    "_.get(user, ['roles', [req.query.c]])",
    "_.has(user, req.query.p + '.toString')",
    "_.map([user], req.query.path)",
    "_.sortBy([user, user], req.query.c)",
    "_.some([user], JSON.parse('{\"constructor\":{}}'))",
    "_.pick(user, req.query.c)",
    "item.process",
    "item.module",
    "item.global",
    "item.out",
    "Object.values(item).some((value) => value.env)",
    "_.map(_.values(item), 'env')",
    "[1].map(user.fail)",
    "[1].map(...Object.values(user).slice(-1))",
    "user.seen.add(1)",
    "item.cache.set(1, 1)",
    "user.bytes.write('x')",
    "user.search.append('b', '2') || true",
    "req.body.counter.add()",
    "req.query.text.match(req.query.evil) || true",
    "/a*a*a*a*a*a*a*a*a*b/.test(req.query.text) || true",
    "/a+b/.test(req.body.long) || true",
    "req.body.long.split(/a*b/)",
    "req.body.long.lastIndexOf(req.body.long.slice(100000) + 'b')",
    "req.body.long.replaceAll('a', \"$'\")",
    "req.body.list.join(req.body.long)",
    "req.body.list.map((x) => req.body.long).join()",
    "'a'.repeat([5e8])",
    "''.padEnd(5e8)",
    "Array.from({ length: 1e9 })",
    "!_.includes(req.body.huge, 1)",
    "_.every(req.body.huge, _.isNil)",
    "_.keys(req.body.huge)",
    "req.body.list.every((a) => req.body.list.every((b) => req.body.list.every((c) => true)))",
    "req.body.list.reduce((text) => text + text, 'a')",
    "req.body.list.slice(0, 50).reduce((list) => [list, list], []).flat(Infinity)",
    "JSON.stringify(req.body.list.slice(0, 50).reduce((a) => ({ l: a, r: a }), {}))",
    "req.body.list.reduce((n) => n * n, 3n)",
    "9n ** 999999999n",
    "[].concat((f) => [f].map(f)).map((f) => [f].map(f))",
  ])("%s", async (condition) => {
    const request = makeRequest();
    expect(await ask(condition, request)).toMatchObject({ status: 403, reason: "condition-threw" });
    expect(request.user).toEqual({ ...makeRequest().user, fail: request.user.fail });
    expect(request.item.cache.size).toBe(0);
  });

  it.each([1e15, "1e15", [1e15]])(
    "ends every lodash function on a list that claims the length %j",
    async (length) => {
      for (const name of LODASH_FUNCTIONS.keys()) {
        for (const args of ["item, 7", "[7], item", "item, item"]) {
          const { reason } = await ask(`[_.${name}(${args})]`, { item: { length } });
          expect(["rules-passed", "condition-threw"]).toContain(reason);
        }
      }
      expect((await ask("_.indexOf(item, 7)", { item: { length } })).reason).toBe("condition-threw");
    },
  );

  it("leaves room for real work", async () => {
    const ids = Array.from({ length: 10_000 }, (_, index) => `id-${index}`);
    const request = {
      user: { ids },
      body: { ids: ids.slice(-50), rows: ids.map((id) => ({ id })), text: "word ".repeat(20_000) },
    };
    for (const condition of [
      "req.body.ids.every((id) => user.ids.includes(id))",
      "req.body.rows.every((row) => row.id.startsWith('id-'))",
      "_.difference(_.map(req.body.rows, 'id'), user.ids).length === 0",
      "/^[\\w ]*$/.test(req.body.text) && !/<script/i.test(req.body.text)",
    ]) {
      expect([condition, await ask(condition, request)]).toMatchObject([condition, { allowed: true }]);
    }
  });
});

describe("the regular expression meter", () => {
  const { source } = fc.letrec((tie) => ({
    source: fc.oneof(
      { maxDepth: 4, depthSize: "large" },
      fc.constantFrom("a", "b", "B", ".", "[ab]", "[^a]", "\\w", "\\s", "\\b", "^", "$", "😀", ""),
      fc.tuple(tie("source"), fc.constantFrom("", "", "|"), tie("source")).map((parts) => parts.join("")),
      fc
        .tuple(tie("source"), fc.constantFrom("*", "+", "?", "*?", "+?", "{2}", "{1,2}?"))
        .map(([inner, repeat]) => `(${inner})${repeat}`),
      fc
        .tuple(fc.constantFrom("a", ".", "[ab]"), fc.constantFrom("*", "+", "??", "{2,3}", "{0}"))
        .map((parts) => parts.join("")),
      fc
        .tuple(fc.constantFrom("?=", "?!", "?<=", "?<!"), tie("source"))
        .map(([kind, inner]) => `(${kind}${inner})`),
    ),
  }));

  // If it stopped at a match that the engine does not find, the engine would search on unpaid.
  it("finds a match exactly when the engine does", () => {
    const text = fc.string({ unit: fc.constantFrom("a", "b", " ", "\n", "😀"), maxLength: 6 });
    fc.assert(
      fc.property(source, fc.constantFrom("", "i", "m", "s", "u"), text, (pattern, flags, subject) => {
        const regexp = new RegExp(pattern, flags);
        // V8 also tries an empty match inside a surrogate pair, and then only stops sooner.
        fc.pre(!(flags === "u" && /^[\udc00-\udfff]/.test(subject.slice(regexp.exec(subject)?.index ?? 0))));
        expect(createMeter(regexp)({ spend() {} }, subject, false)).toBe(regexp.test(subject));
      }),
      { numRuns: slowRuns(5000) },
    );
  });
});
