import { execSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { describe, expect, it } from "vitest";
import { init } from "../../src/index.js";
import { fixture } from "../support/rules.js";
import { BIN, cansec, project } from "./support.js";

describe("every command", () => {
  it.each([
    [[]],
    [["chek"]],
    [["check"]],
    [["check", "nothing.yaml"]],
    [["check", "apps"]],
    [["check", "rules.yaml", "--init", "{role:{}}"]],
    [["explain", "rules.yaml", "GTE", "/"]],
    [["explain", "rules.yaml", "GET", "posts"]],
    [["explain", "rules.yaml", "GET", "/", "--user", "ann"]],
    [["explain", "rules.yaml", "GET", "/", "--user", "@nothing.json"]],
    [["test", "rules.yaml", "nothing.yaml"]],
    [["diff", "rules.yaml", "rules.yaml", "--json", "--markdown"]],
    [["routes", "nothing.js"]],
    [["routes", "apps/blog.js", "--import", "nothing"]],
    [["keygen", "dsa"]],
    [["db", "migrate"]],
  ])("exits with 2 and no stack for %j", async (args) => {
    const { code, out, err } = await cansec(args);
    expect([code, out]).toEqual([2, ""]);
    expect(err).toMatch(/cansec: |error: |Usage: /);
    expect(err).not.toMatch(/^\s+at /m);
  });

  it("names an option whose value is empty, as an unset variable leaves it", async () => {
    const { code, err } = await cansec(["explain", "rules.yaml", "GET", "/", "--user", ""]);
    expect([code, err]).toEqual([2, expect.stringContaining("--user is empty")]);
  });

  it("has a version, and examples in its help", async () => {
    expect((await cansec(["--version"])).out).toMatch(/^\d+\.\d+\.\d+/);
    expect(await cansec(["db", "grant", "--help"])).toMatchObject({
      code: 0,
      out: expect.stringContaining("Examples:"),
    });
  });

  it("sends no control character to the terminal, and no colour to a pipe", async () => {
    const { run } = project({ "r.yaml": 'routes:\n  - [GET, /a, "\u001b[2J\u009b\u202e"]\n' });
    for (const options of [[], ["--json"]]) {
      const { out } = await run(["check", "r.yaml", ...options], { env: { FORCE_COLOR: "1" } });
      expect(out).toContain("\\u001b[2J\\u009b\\u202e");
      expect(out.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    }
  });

  it("keeps its exit code, and its peace, when the reader goes away", () => {
    const { cwd } = project({ "r.yaml": `routes:\n${"  - [GET, /a, usr]\n".repeat(2000)}` });
    const script = `("${process.execPath}" "${BIN}" check r.yaml; echo "exit $?" >&2) 2>log | head -c1`;
    execSync(script, { cwd });
    expect(readFileSync(join(cwd, "log"), "utf8")).toBe("exit 1\n");
  });
});

describe("explain", () => {
  it("lists each rule that applied, with its line and outcome", async () => {
    const { run } = project({
      "r.yaml": `routes:
  - { allow: authenticated, path: /a }
  - { allow: "*", path: /a, when: req.query.q === 'y' }
  - { deny: "*", path: /a, loader: it, when: item.locked }
  - [PUT, /a, "req.body.n === 1 && req.get('x-a') === 'b'"]
  - [PUT, /a, user.no.such]
  - [PUT, /a, "true"]
  - [GET, /a, "true"]`,
      "user.yaml": "id: 7",
    });
    const values = ["--query", '{"q":"x"}', "--body", '{"n":1}', "--item", "{}", "--headers", '{"X-A":"b"}'];
    const { code, json } = await run([
      "explain",
      "r.yaml",
      "put",
      "/a",
      "--user",
      "@user.yaml",
      ...values,
      "--json",
    ]);
    expect([code, json()]).toMatchObject([1, { status: 403, reason: "condition-threw", rule: { line: 6 } }]);
    expect(json().rules.map(({ line, outcome }) => `${line} ${outcome}`)).toEqual([
      "4 does not deny",
      "2 allows",
      "3 does not allow",
      "5 passes",
      "6 throws",
      "7 not reached",
    ]);
  });

  it("takes the roles, the fields and the format of the app", async () => {
    const { run } = project({ "r.yaml": "routes: [{ allow: reader, path: /a }]" });
    const options = ["--init", '{roles:{admin:["reader"]},fields:{roles:"groups"}}', "--format"];
    expect(
      await run(["explain", "r.yaml", "GET", "/a.json", "--user", '{"groups":["admin"]}', ...options]),
    ).toMatchObject({ code: 0, out: expect.stringMatching(/^200 allowed/) });
  });

  it("gives the errors of a broken file, and no verdict", async () => {
    const { code, json } = await cansec(["explain", "faulty.yaml", "GET", "/drafts", "--json"]);
    expect([code, Object.keys(json()), json().errors.length]).toEqual([1, ["ok", "errors"], 2]);
  });
});

describe("test", () => {
  const runTable = (table, ...options) =>
    project({ cases: table }).run(["test", fixture("cli/rules.yaml"), "cases", "--json", ...options]);

  it("lists the rules that no case exercised, and fails on them with --strict", async () => {
    const table = Buffer.from(
      `\uFEFF${readFileSync(fixture("cli/cases.yaml"), "utf8").replaceAll("\n", "\r\n")}`,
      "utf16le",
    );
    const { code, json } = await runTable(table);
    expect([code, json()]).toMatchObject([
      0,
      { cases: 6, passed: 6, unexercised: [{ line: 13 }, { line: 14 }] },
    ]);
    expect((await runTable(table, "--strict")).code).toBe(1);
  });

  it("reports a failure with its line", async () => {
    const { code, json } = await runTable('{ "cases": [\n{ "request": "GET /users", "status": 200 }] }');
    expect([code, json().failures]).toMatchObject([1, [{ line: 2, expected: 200, got: { status: 401 } }]]);
  });

  it.each([
    ["cases: []", /no case/],
    ["# nothing yet", /must be a map/],
    ["", /empty/],
    ["users: { ann: {} }\ncases: [{ user: anne, request: GET /, status: 401 }]", /Did you mean "ann"/],
    ["cases: [{ usr: ann, request: GET /, status: 401 }]", /Did you mean "user"/],
    ["cases: [{ user: { id: 7 }, request: GET /, status: 401 }]", /no user/],
    ["cases: [{ request: GET / }]", /"status"/],
    ["cases: [{ request: /a, status: 200 }]", /"request"/],
  ])("fails on the table %j", async (table, message) => {
    const { code, json } = await runTable(table);
    expect([code, json().errors[0].message]).toEqual([1, expect.stringMatching(message)]);
  });

  it("passes the example's table", async () => {
    expect(
      (await cansec(["test", "../../example/rules.yaml", "../../example/cases.yaml", "--strict"])).code,
    ).toBe(0);
  });
});

describe("keygen", () => {
  it.each([
    ["ed25519", "EdDSA"],
    ["ec", "ES256"],
    ["rsa", "RS256"],
  ])("makes a pair of the kind %s that init() reads from an env file", async (kind, alg) => {
    const { PRIVATE_KEY: privateKey, PUBLIC_KEY: publicKey } = parseEnv((await cansec(["keygen", kind])).out);
    expect(init({ privateKey, publicKey }).jwks().keys).toMatchObject([{ alg }]);
  });

  it("starts a line of its own when it is appended to a file with no last line break", () => {
    const { cwd } = project({ ".env": "PORT=80" });
    execSync(`"${process.execPath}" "${BIN}" keygen >> .env`, { cwd });
    expect(readFileSync(join(cwd, ".env"), "utf8")).toMatch(/^PORT=80\nSESSION_KEY=[\da-f]{64}\n$/);
  });

  // Only Linux can read a file in another folder back through its descriptor.
  it.each([".env", ...(process.platform === "linux" ? ["../.env"] : [])])(
    "warns when it replaces the key in %s, and not before",
    (file) => {
      const { cwd } = project({ ".env": "SESSION_KEY=\nOLD_SESSION_KEY=abc\n" });
      const folder = file === ".env" ? cwd : join(cwd, "node_modules");
      const append = () =>
        String(execSync(`"${process.execPath}" "${BIN}" keygen 2>&1 >> ${file}`, { cwd: folder }));
      expect(append()).toBe("");
      expect(append()).toMatch(/^warning: The file already sets SESSION_KEY/);
    },
  );

  it("writes a file for its owner alone, and never over another", async () => {
    const { cwd, run } = project();
    const { out } = await run(["keygen", "--out", ".env"]);
    const text = readFileSync(join(cwd, ".env"), "utf8");
    expect(text).toMatch(/^SESSION_KEY=[\da-f]{64}\n$/);
    expect(out).not.toContain(text.slice(12, 30));
    expect(statSync(join(cwd, ".env")).mode & 0o777).toBe(0o600);
    expect((await run(["keygen", "--out", ".env"])).code).toBe(2);
    expect(readFileSync(join(cwd, ".env"), "utf8")).toBe(text);
  });
});
