import fc from "fast-check";
import { expect, it } from "vitest";
import { includesPaths, mayOverlap } from "../../src/paths/compare.js";
import { compilePattern } from "../../src/paths/pattern.js";
import { loaded, runs, soup } from "../support/fuzzing.js";
import { rules } from "../support/rules.js";

const pieces = (text) => text.split(" ");
const anyPattern = soup(
  pieces(
    String.raw`/ / /a b . - :id :x ? * *rest ( ) )? (/*)? { } {/:o} (\d+) (a|b) (.*) [ ] \ + % %2F %C3 é İ ; #`,
  ),
  8,
).map((text) => `/${text}`);
const anyPath = soup(
  pieces(String.raw`/ / /a a A b 1 . .. - % %2F %2e %41 %61 %C3 %C3%A9 %00 é İ ; # ? \ * @ :`),
  8,
).map((text) => `/${text}`);
const joined = (segments) =>
  fc
    .array(fc.constantFrom(...pieces(segments)), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join(""));
const usualPattern = joined(
  String.raw`/a /b /A /:x /:n(\d+) /:o? {/:o} /* /a* /*rest (/*)? /:x.:y /a.:format? /:x-b`,
);
const usualPath = joined("/a /a /b /A /1 /ab /a.b /a-b");

const refusing = (path) => loaded(() => rules([["GET", path, "false"]]));
const opening = (path) => rules([{ allow: "*", path }]);
const statusOf = async (authorizer, path) => (await authorizer.explain({ path })).status;

it("refuses a pattern with its place, or else restricts every path that it would open", async () => {
  let opened = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(anyPattern, usualPattern),
      fc.array(fc.oneof(anyPath, usualPath), { minLength: 8 }),
      async (pattern, paths) => {
        const deny = refusing(pattern);
        const allow = deny && opening(pattern);
        for (const path of deny ? paths : []) {
          const outcome = [await statusOf(allow, path), await statusOf(deny, path)].join();
          expect(["200,403", "401,403", "401,200", "400,400", "401,400"]).toContain(outcome);
          if (outcome === "200,403") opened++;
        }
      },
    ),
    runs,
  );
  expect(opened).toBeGreaterThan(runs.numRuns / 20);
});

it("never wrongly says that one pattern includes another, or that two cannot meet", async () => {
  let included = 0;
  await fc.assert(
    fc.asyncProperty(
      usualPattern,
      usualPattern,
      fc.array(usualPath, { minLength: 20 }),
      async (outer, inner, paths) => {
        const [wide, narrow] = [refusing(outer), refusing(inner) && opening(inner)];
        if (!wide || !narrow) return;
        const wideOpen = opening(outer);
        const [a, b] = [outer, inner].map((text) => compilePattern(text));
        for (const path of paths) {
          if ((await statusOf(narrow, path)) !== 200) continue;
          if (includesPaths([a], b))
            expect([path, await statusOf(wide, path), ++included]).toEqual([path, 403, included]);
          if (!mayOverlap(a, b)) expect([path, await statusOf(wideOpen, path)]).toEqual([path, 401]);
        }
      },
    ),
    runs,
  );
  expect(included).toBeGreaterThan(0);
});
