import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { describe, expect, it, vi } from "vitest";
import { init } from "../../src/index.js";
import { fixture, rules, tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const load = (source, options = {}) =>
  init({ loader: fixture("loaders/common.cjs") }).authorizer(source, options);
const utf16 = (text) => Buffer.from(text, "utf16le");

describe.each(["staff.json", "staff.yaml"])("%s", (name) => {
  const text = readFileSync(fixture(`rules/${name}`), "utf8");

  it.each([
    ["as it is", text],
    ["with a byte-order mark", `\uFEFF${text}`],
    ["with CRLF", text.replaceAll("\n", "\r\n")],
    ["with CR", text.replaceAll("\n", "\r")],
    ["in UTF-16LE", utf16(`\uFEFF${text}`)],
    ["in UTF-16BE", utf16(`\uFEFF${text}`).swap16()],
    ["with lower-case verbs", text.replace(/GET|PUT/g, (verb) => verb.toLowerCase())],
    ["with decomposed accents", text.normalize("NFD")],
  ])("reads alike %s, under any name", async (_how, content) => {
    for (const file of [tempFile(name, content), tempFile("rules.conf", content)]) {
      const authorizer = load(file);
      expect(await authorizer.explain({ path: "/api/user" })).toEqual({
        allowed: false,
        status: 401,
        reason: "unauthenticated",
        rule: { file, line: 4 },
      });
      expect(await authorizer.explain({ path: "/api/café" })).toMatchObject({
        status: 403,
        rule: { line: 13 },
      });
    }
  });

  it("names a legacy code page, and the line", () => {
    const file = tempFile(name, Buffer.from(text, "latin1"));
    expect(() => load(file)).toThrow(/:1[34]:\d+: .*legacy code page.*Save it as UTF-8/);
  });

  it("names UTF-16 that has no byte-order mark", () => {
    for (const bytes of [utf16(text), utf16(text).swap16()])
      expect(() => load(tempFile(name, bytes))).toThrow(/:1:[12]: .*no byte-order mark.*Save it as UTF-8/);
  });

  it("loads a valid file that holds the replacement character", async () => {
    const authorizer = load(tempFile(name, text.replace("é", "\uFFFD")));
    expect(await authorizer.explain({ path: "/api/caf\uFFFD" })).toMatchObject({
      status: 403,
      rule: { line: 13 },
    });
  });

  it("names smart quotes", () => {
    expect(() => load(tempFile(name, text.replace('"true"', "“true”")))).toThrow(/:6:\d+: .*smart quotes/);
    expect(() => load(tempFile(name, text.replace("'me'", "‘me’")))).toThrow(/:9:\d+: .*smart quotes/);
  });
});

describe("a fault names its place, its cause and its mend", () => {
  const row = (text) => `{"routes": [\n  ${text}\n]}`;

  it.each([
    ["a.json", "", "1:1: The file is empty"],
    ["a.json", '{ routes: [["GET", "/\\', "Not valid JSON"],
    ["a.json", "[]", '1:1: The rules must be a list under "routes"'],
    ["a.json", '{"routes": {}}', "1:12: The rules must be a list"],
    [
      "a.json",
      '{"route": []}',
      '1:2: Unknown key "route". Rules go under "routes" or "resources", and remarks in comments. Did you mean "routes"?',
    ],
    ["a.json", '{"routes": [],\n routes: []}', '2:2: Duplicate key "routes", first on line 1'],
    ["a.json", '{"routes": [', "Not valid JSON"],
    ["a.json", "[".repeat(100_000), "nested too deeply"],
    ["a.json", Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), "UTF-32"],
    ["a.json", row('["GET", "/a", "true"]\n  ["GET", "/b", "true"]'), "3:3: Not valid JSON"],
    ["a.json", row('["GET", "/a", {"a": 1, "a": 2}, "true"]'), '2:26: Duplicate key "a"'],
    [
      "a.json",
      row('["GET", "/:id(\\d+)", "true"]'),
      "2:17: In a JSON string, \\d loses its backslash. Write \\\\d.",
    ],
    ["a.json", row('["GET", "/a", "/\\badmin/.test(user.name)"]'), "\\b loses its backslash"],
    ["a.json", row("[/* route 1 */]"), "2:3: A row is a list"],
    ["a.json", row('["DEL", "/a", "true"]'), 'Did you mean "DELETE"?'],
    ["a.json", row('["GET", "/a/(.*)", "true"]'), 'For "anything", write *'],
    ["a.json", row('["GTE", "/a", "true"]'), '2:4: "GTE" is not an HTTP verb'],
    ["a.json", row('["GET", "a", "true"]'), '2:12: A path starts with "/"'],
    ["a.json", row('["GET", "/a ", "false"]'), "2:11: The path"],
    ["a.json", row('["GET", "/a\u200b", "false"]'), "invisible character (U+200B)"],
    ["a.json", row('["GET", "/a?b=1", "false"]'), "2:14: A path has no query"],
    ["a.json", row('["GET", "/a//b", "false"]'), "two slashes"],
    ["a.json", row('["GET", "/a/../b", "false"]'), 'No request has ".."'],
    ["a.json", row('["GET", "/(a|b)", "false"]'), '2:15: "|" has no meaning here'],
    ["a.json", row('["GET", "/a{/:b", "false"]'), "2:14: This group in the path is never closed"],
    ["a.json", row('["GET", "/a/{id}", "false"]'), 'Write ":id"'],
    ["a.json", row('["GET", "/:a([)", "false"]'), "not a valid regular expression"],
    ["a.json", row('["GET", "/:a((x+)+)", "false"]'), "backtrack"],
    ["a.json", row('["GET", "/:a*", "false"]'), '"/*a"'],
    ["a.json", row(`["GET", "${"/:a?".repeat(9)}", "false"]`), "too many optional parts"],
    ["a.json", row('["GET", "/a", true]'), "2:17: This true could be loggedIn or the condition"],
    ["a.json", row('["GET", "/a", true, {"a": 1}, "true"]'), "2:23: This value is out of place"],
    ["a.json", row('["GET", "/a", {"a": [1]}, "true"]'), '2:23: The param "a" needs one string'],
    ["a.json", row('["GET", "/a", "user && usr.id"]'), '2:26: Unknown name "usr"'],
    ["a.yaml", "routes: []\nroutes: []", '2:1: Duplicate key "routes"'],
    ["a.yaml", "routes:\n  - [GET, *, 'false']", "Put quotes round"],
    [
      "a.yaml",
      "routes:\n  - - GET\n    - /a\n    - ! user.banned",
      '4:9: YAML takes a leading "!" for a tag',
    ],
    ["a.yaml", "routes:\n  - - GET\n    - /a\n    - !user.banned", "for a tag"],
    ["a.yaml", "routes:\n  - - GET\n    - /a\n    - user && usr.id", '4:15: Unknown name "usr"'],
    ["a.yaml", "routes: []\n---\nroutes: []", "several documents"],
    ["a.yaml", "routes:\n\t- [GET, /a, 'true']", "2:1: Not valid YAML"],
    ["a.yaml", "routes: &r [*r]", "No anchor"],
    [
      "a.yaml",
      `a0: &a0 [x]\n${Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join("\n")}`,
      "aliases expand",
    ],
  ])("%s %#: %3$s", (name, content, message) => {
    const file = tempFile(name, content);
    expect(() => load(file)).toThrow(
      expect.objectContaining({ code: "CANSEC_BAD_RULES", message: expect.stringContaining(message) }),
    );
    expect(() => load(file)).toThrow(new RegExp(`^${file}:\\d+:\\d+: `));
  });

  it("lists every bad row at once", () => {
    expect(() =>
      rules([
        ["GET", "a", "true"],
        ["GET", "/b", "true"],
        ["GET", "/c", "x"],
      ]),
    ).toThrow(/^<rules>:1:2: .*\n<rules>:3:3: [^\n]*$/);
  });

  it("names a source that cannot be read", () => {
    expect(() => load("no-such-rules.json")).toThrow(/no-such-rules.json.*working directory/);
    expect(() => load(fixture("rules"))).toThrow("not a file");
    expect(() => load(new URL("https://rules.invalid/a.json"))).toThrow("not a file URL");
    expect(() => load(undefined)).toThrow("takes a path");
    expect(() => rules([["GET", "/a", () => true]])).toThrow("<rules>:1:3: Rules hold only what JSON can");
  });

  it("turns warnings into errors with strict", () => {
    const warnings = captureWarnings();
    expect(() => rules([["GET", "/a", "missing", "true"]], { strict: true })).toThrow('no loader "missing"');
    expect(() => rules([], { strict: true, fullpath: true })).toThrow('"fullPath"');
    expect(warnings).toEqual([]);
  });
});

describe("a source", () => {
  it("may be a file URL as text", async () => {
    const file = fixture("rules/staff.json");
    expect((await load(pathToFileURL(file).href).explain({ path: "/api/user" })).rule.file).toBe(file);
  });

  it("may be an object, which is neither changed nor watched", async () => {
    const routes = [["GET", "/a", null, false, null, "false"]];
    const authorizer = rules(routes);
    expect(routes.pop()).toEqual(["GET", "/a", null, false, null, "false"]);
    expect((await authorizer.explain({ path: "/a" })).status).toBe(403);
  });

  it("keeps a YAML number as it is written", async () => {
    const authorizer = load(tempFile("a.yml", "routes: [[GET, /a, { agent: 007 }, false]]"));
    expect((await authorizer.explain({ path: "/a?agent=007" })).status).toBe(403);
  });
});

describe("explain", () => {
  it("runs no loader, and lets item stand in", async () => {
    const slip = vi.fn();
    const authorizer = rules(
      [
        ["PUT", "/slips/:id", true, "slip", "item.owner === user.id"],
        ["*", "*", "false"],
      ],
      { loader: { slip } },
    );
    const asked = { method: "put", path: "/slips/1", user: { id: 1 } };
    const rule = (line) => ({ file: "<rules>", line });
    expect(await authorizer.explain({ ...asked, item: { owner: 1 } })).toEqual({
      allowed: true,
      status: 200,
      reason: "rules-passed",
      rule: rule(1),
    });
    expect(await authorizer.explain({ ...asked, item: { owner: 2 } })).toEqual({
      allowed: false,
      status: 403,
      reason: "condition-false",
      rule: rule(1),
    });
    expect(await authorizer.explain({ path: "/other" })).toEqual({
      allowed: false,
      status: 403,
      reason: "deny-all",
      rule: rule(2),
    });
    expect(await authorizer.explain({ path: "/slips/../1" })).toEqual({
      allowed: false,
      status: 400,
      reason: "bad-path",
    });
    expect(slip).not.toHaveBeenCalled();
  });

  it("takes a query, a body and headers", async () => {
    const authorizer = rules([
      ["POST", "/a", { draft: false }, "req.query.a + req.body.b + req.get('x-c') === '123'"],
    ]);
    const asked = { method: "POST", path: "/a?a=1", query: { draft: "false" }, body: { b: 2 } };
    expect((await authorizer.explain({ ...asked, headers: { "X-C": "3" } })).allowed).toBe(true);
    expect((await authorizer.explain(asked)).allowed).toBe(false);
    expect(await authorizer.explain({ ...asked, query: {} })).toEqual({
      allowed: true,
      status: 200,
      reason: "no-rule",
    });
  });

  it("rejects a request with no path", async () => {
    await expect(rules([]).explain({})).rejects.toThrow('"path"');
  });
});
