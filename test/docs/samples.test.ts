import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const PAGES = [".", "docs", "docs/reference"].flatMap((folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name)),
);
const read = (page) => readFileSync(page, "utf8");

const samples = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^ *```(\w+)\n(.*?)^ *```$/gms)].map(({ 1: language, 2: code, index }) => ({
    language,
    code,
    name: `${page.replace(/\W/g, "-")}-line-${read(page).slice(0, index).split("\n").length}`,
  })),
);

it("type-checks every code sample against the built package", () => {
  const folder = "test/docs/samples";
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const programs = samples.filter(({ language }) => language === "js" || language === "ts");
  for (const { language, code, name } of programs)
    writeFileSync(join(folder, `${name}.${/\brequire\("/.test(code) ? "c" : "m"}${language}`), code);
  const { status, stdout } = spawnSync("npx tsc -p test/docs", { shell: true, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
  expect(programs.length).toBeGreaterThan(40);
});

it.each(
  samples.filter(({ language, code }) => /^(?:yaml|jsonc?)$/.test(language) && /^ *"?routes"?:/m.test(code)),
)("loads the rule file at $name", ({ language, code }) => {
  const warnings = captureWarnings();
  init().authorizer(tempFile(`rules.${language}`, code));
  expect(warnings.filter((warning) => !warning.includes("There is no loader"))).toEqual([]);
});

it.each(PAGES)("links from %s only to what exists", (page) => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [
    ...read(page)
      .replace(/```.*?```|`.*?`/gs, "")
      .matchAll(/\]\((?!https?:)([^)# ]*)(?:#([^)]*))?(?: "[^"]*")?\)/g),
  ].filter(([, path, anchor]) => {
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
