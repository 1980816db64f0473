import { describe, expect, it } from "vitest";
import { checkFile } from "../../src/cli/commands/check.js";
import { toSettings } from "../../src/cli/rule-file.js";
import { cansec, project, reading } from "./support.js";

const check = (text, init = {}) => checkFile(reading(text), toSettings(init));
const places = (findings) => findings.map(({ line, column }) => `${line}:${column}`);
const rules = (...lines) => `routes:\n${lines.map((line) => `  - ${line}\n`).join("")}`;

describe("errors", () => {
  it("lists each fault of one rule, and each unknown name of one condition", () => {
    const { errors } = check(
      rules(`[GTE, a, "usr.id === itm.id"]`, "{ alow: a, path: /a, methods: [GOT, PIT] }"),
    );
    expect(places(errors)).toEqual(["2:6", "2:11", "2:15", "2:26", "3:7", "3:36", "3:41"]);
  });

  it("lists those of roles, of permissions and of rules beside a duplicate key", () => {
    const text = `roles: { a: [""], b: [[]] }\npermissions: { a: { "/x(": [GET] } }\n${rules("{ allow: a, allow: b, path: x }")}`;
    expect(check(text).errors.map(({ line }) => line)).toEqual([1, 1, 2, 4, 4]);
  });

  it("has no upper bound", () => {
    expect(check(rules(...Array(50).fill("[GET, /a, usr]"))).errors).toHaveLength(50);
  });

  it("shows the part of a long line that has the fault", () => {
    const [error] = check(rules(`[GET, /a, "${"true && ".repeat(40)}usr"]`)).errors;
    expect(error.source.slice(error.column - error.sourceColumn)).toBe(`usr"]`);
  });
});

describe("warnings", () => {
  it.each([
    [
      "a row behind the deny-all",
      ['["*", "*", "false"]', '[GET, /a, "true"]'],
      /never apply: the deny-all on line 2/,
    ],
    ["a row behind a refusing one", ['[GET, /a/*, "false"]', '[GET, /a/:id, "true"]'], /never apply.*line 2/],
    ["a row that no allow leads to", ["{ allow: a, path: /a }", '[GET, /b, "true"]'], /needs an allow first/],
    ["a condition that is always false", ["{ deny: a, path: /a, when: false }"], /never apply/],
    [
      "a role asked of anonymous callers",
      [`{ allow: anonymous, path: /a, when: "hasRole('a')" }`],
      /never apply/,
    ],
    [
      "a hidden allow",
      ["{ allow: a, methods: GET, path: /a/:id }", "{ deny: authenticated, path: /a/* }"],
      /hidden by the deny on line 3/,
    ],
    [
      "an allow hidden by two denies",
      ["{ allow: [a, b], path: /a }", "{ deny: a, path: /a }", "{ deny: b, path: /* }"],
      /lines 3, 4/,
    ],
    ["a misspelt group", ["{ deny: anonymus, path: /a }"], /Did you mean "anonymous"/],
    [
      "a near miss of another role",
      ["{ allow: editor, path: /a }", "{ deny: editro, path: /b }"],
      /"editro". Did you mean "editor"/,
    ],
    ["user.x with no login", ['[GET, /a, "user.id === 7"]'], /user.id throws for an anonymous caller/],
    ["an item with no loader", ['[GET, /a, true, "item.open"]'], /no loader/],
  ])("warns of %s", (_case, lines, message) => {
    expect(check(rules(...lines))).toMatchObject({
      errors: [],
      warnings: [{ message: expect.stringMatching(message) }],
    });
  });

  it.each([
    [
      '[GET, /a, "user && user.id"]',
      '[GET, /b, "!user || user.id"]',
      '[GET, /c, "user?.id"]',
      '[GET, /d, "user ? user.id : 1"]',
    ],
    [`[GET, /a, "hasRole('a') && user.id"]`, '[GET, /b, true, "user.list.some((item) => item.x)"]'],
    ['[GET, /a/*, "true"]', '["*", "*", "false"]', '[GET, /a/b, true, "true"]'],
    [
      "{ allow: a, path: /a/* }",
      "{ deny: a, path: /a/b }",
      "{ deny: a, methods: GET, path: /a/* }",
      "{ deny: a, path: /a/*, when: user.x }",
    ],
    ["{ allow: tier1, path: /a, loader: anything }", "{ allow: tier2, path: /b }", "{ deny: c, path: /a }"],
  ])("has none for sound rules: %s", (...lines) => {
    expect(check(rules(...lines))).toMatchObject({ errors: [], warnings: [] });
  });

  it("knows the roles and the loaders of init()", () => {
    const text = rules(
      "{ allow: admin, path: /a, loader: psot }",
      "{ deny: editor, path: /a }",
      `[GET, /a, "hasRole('root')"]`,
    );
    const { warnings } = check(text, { roles: { admin: ["editor"] }, loader: ["post"] });
    expect(warnings.map(({ message }) => message)).toEqual(
      [/wholly hidden/, /no loader "psot"/, /Unknown role "root"/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
  });
});

describe("the command", () => {
  it("shows the line, points at the column and goes on to the next file", async () => {
    const { code, out } = await cansec(["check", "faulty.yaml", "rules.yaml"]);
    const lines = out.split("\n");
    const at = lines.findIndex((line) => line.startsWith("faulty.yaml:4:49: error:"));
    expect(lines[at + 1].slice(lines[at + 2].indexOf("^"))).toMatch(/^usr\.id/);
    expect([code, lines.at(-2)]).toEqual([1, "rules.yaml: 5 rules, 0 errors, 0 warnings"]);
  });

  it("fails on a warning only with --strict", async () => {
    const { run } = project({ "r.yaml": rules("[GET, /a, user.id]") });
    expect((await run(["check", "r.yaml"])).code).toBe(0);
    const strict = await run(["check", "r.yaml", "--strict", "--json"]);
    expect([strict.code, strict.json()]).toMatchObject([
      1,
      { ok: false, warnings: [{ file: "r.yaml", line: 2, column: 15 }] },
    ]);
  });
});
