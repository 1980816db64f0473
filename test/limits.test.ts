import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";
import { LIMITS } from "../src/core/limits.js";
import { tempFile } from "./support/rules.js";

/** Loads a file and asks about a request, in a process that is killed if it needs 256 MiB of heap or a minute. */
function underCaps(name, text, request = '{ path: "/" }') {
  const script = `import { init } from "cansec";
    try {
      const { reason, detail = "" } = await init().authorizer(process.argv[1]).explain(${request});
      console.log(reason, detail);
    } catch (error) {
      console.log(error.code, error.message.slice(0, 300));
    }`;
  const args = ["--max-old-space-size=256", "--input-type=module", "-e", script, tempFile(name, text)];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: "utf8", timeout: 50_000 });
  expect(status).toBe(0);
  return stdout;
}

const fileWith = (path, condition) => JSON.stringify({ routes: [["GET", path, condition]] });
const doubling = Array.from(
  { length: 12 },
  (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`,
).join("\n");

it.each([
  ["a file's size", "a.json", " ".repeat(LIMITS.ruleFileBytes + 1), "MiB"],
  [
    "the number of rules",
    "a.json",
    `{"routes":[${Array(LIMITS.ruleCount + 1).fill('["*","*","true"]')}]}`,
    "over 50000 rules",
  ],
  ["JSON's depth", "a.json", "[".repeat(500_000), "nested too deeply"],
  ["YAML's depth", "a.yaml", `routes: ${"[".repeat(20_000)}${"]".repeat(20_000)}`, "nested too deeply"],
  ["YAML's aliases", "a.yaml", `a0: &a0 [x]\n${doubling}`, "aliases expand"],
  ["a path's optional parts", "a.json", fileWith("/:a?".repeat(40), "true"), "too many optional parts"],
  ["a condition's length", "a.json", fileWith("/", "1 + ".repeat(1_000_000)), "characters long"],
  ["a condition's depth", "a.json", fileWith("/", `${"!".repeat(500)}1`), "deep"],
])("refuses at load what is past the limit on %s", (_name, file, text, message) => {
  const printed = underCaps(file, text);
  expect(printed).toMatch(/^CANSEC_BAD_RULES /);
  expect(printed).toContain(message);
});

it.each([
  ["steps", "req.body.some((a) => req.body.some((b) => req.body.some((c) => a + b + c < 0)))"],
  ["text", "req.body.reduce((text) => text + text, 'a')"],
  ["lists", "req.body.reduce((list) => [...list, ...list], [1])"],
  ["BigInts", "req.body.reduce((n) => n * n, 3n)"],
  ["backtracking", "/a*a*a*a*b/.test('a'.repeat(5000))"],
])("stops a condition that is past the limit on %s", (_name, condition) => {
  const request = '{ path: "/", body: Array.from({ length: 5000 }, (_, n) => n) }';
  expect(underCaps("a.json", fileWith("/", condition), request)).toMatch(/^condition-threw .*(?:steps|bits)/);
});

it("gives up on a path that would take too long to match", () => {
  expect(underCaps("a.json", fileWith("/*/*/*/*/*/*/z", "false"), '{ path: "/a".repeat(7000) }')).toMatch(
    /^bad-path/,
  );
});
