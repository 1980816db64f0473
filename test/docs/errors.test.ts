import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { GAP, readTexts } from "./messages.js";

const texts = await readTexts();
const page = readFileSync("docs/reference/errors.md", "utf8");

/** Each message in a table's first column, as the fixed words between its gaps. */
const listed = (page.slice(page.indexOf("| Message |")).match(/^\| `.*?` \|/gm) ?? [])
  .flatMap((cell) => [...cell.matchAll(/`(.+?)`/g)])
  .map(([, message]) => message.split(GAP));

const escaped = (words: string) => words.replace(/[^\w ]/g, "\\$&");

it("lists every message of the source", () => {
  // A gap stands only for a variable, or one loose row would pass for messages that a search cannot find.
  const gap = `\\S*${GAP}\\S*`;
  const starts = listed.map((parts) => new RegExp(`^${parts.map(escaped).join(gap)}`));
  const missing = texts
    .filter(({ words, isMessage }) => isMessage && !starts.some((start) => start.test(words)))
    .map(({ file, words }) => `${file}: ${words}`);
  expect(missing.join("\n"), "Add a row to docs/reference/errors.md with the first words of each").toBe("");
});

it("lists no message that the source has lost", () => {
  const source = texts.map(({ words }) => words).join("\n");
  const stale = listed
    .filter((parts) => !parts.every((part) => source.includes(part)))
    .map((parts) => parts.join(GAP));
  expect(stale.join("\n"), "Correct or remove these in docs/reference/errors.md").toBe("");
});
