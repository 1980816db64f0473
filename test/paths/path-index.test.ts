import fc from "fast-check";
import { expect, it } from "vitest";
import { EXPRESS_DEFAULTS } from "../../src/core/routing.js";
import { matchPath } from "../../src/paths/match.js";
import { PathIndex } from "../../src/paths/path-index.js";
import { compilePattern } from "../../src/paths/pattern.js";
import { readPath } from "../../src/paths/readings.js";
import { slowRuns } from "../support/fuzzing.js";
import { rules } from "../support/rules.js";

const joined = (pieces, minLength) =>
  fc.array(fc.constantFrom(...pieces), { minLength, maxLength: 3 }).map((parts) => parts.join(""));
const pattern = fc.oneof(
  {
    weight: 9,
    arbitrary: joined(
      [
        "/a",
        "/a",
        "/B",
        "/ab",
        "/é",
        "/:x",
        "/:x?",
        "/:n(\\d+)",
        "/:p(.+)",
        "/a:y",
        "/:x-:y",
        "/b.:ext?",
        "/*",
        "/a*",
        "/*rest",
        "(/*)?",
        "{/:z}",
      ],
      1,
    ),
  },
  { weight: 1, arbitrary: fc.constantFrom("*", "/", "/a/", "/:x/", "*/a", "/{*all}") },
);
const path = joined(
  [
    "/a",
    "/a",
    "/A",
    "/b",
    "/ab",
    "/1",
    "/",
    "/%61",
    "/%C3%A9",
    "/%C3%89",
    "/a-b",
    "/b.json",
    "/a;x",
    "/a%2Fb",
  ],
  1,
);
const dialect = fc.constantFrom(
  EXPRESS_DEFAULTS,
  { router: "express4", caseSensitive: true, strictSlash: true, emptyParams: false },
  { router: "find-my-way", caseSensitive: true, strictSlash: true, emptyParams: true },
);

it("finds every rule that a scan finds, in order", () => {
  let matches = 0;
  const row = fc.tuple(fc.constantFrom("GET", "HEAD", "PUT", "*"), pattern, fc.boolean());
  fc.assert(
    fc.property(
      fc.array(row, { minLength: 10, maxLength: 30 }),
      fc.constantFrom("GET", "HEAD", "PUT"),
      path,
      dialect,
      (rows, method, sent, dialect) => {
        const compiled = rows.map(([method, text, format], position) => ({
          ...compilePattern(text, format),
          methods: [method],
          position,
        }));
        const index = new PathIndex();
        for (const rule of compiled) index.add(rule);
        const readings = readPath({ sent, paths: [sent], dialect });
        const matching = (rule) => matchPath(rule, readings) !== undefined;
        const verbs = ["*", method, method === "HEAD" && "GET"];
        const scanned = compiled.filter((rule) => verbs.includes(rule.methods[0]) && matching(rule));
        expect(index.find(method, readings.keys).filter(matching)).toEqual(scanned);
        matches += scanned.length;
      },
    ),
    { numRuns: slowRuns(2000) },
  );
  expect(matches).toBeGreaterThan(slowRuns(2000));
});

it.each([
  ["/api/rN/:id", false, "/api/r17/5"],
  ["/:tenant/rN", true, "/acme/r17.json"],
  ["/api/rN/*", false, "/api/r17/a/b"],
])("narrows 1,000 rules like %s to a few", (template, format, key) => {
  const index = new PathIndex();
  for (let n = 0; n < 1000; n++)
    index.add({ ...compilePattern(template.replace("N", n), format), methods: ["GET"], position: n });
  expect(index.find("GET", [key]).map(({ position }) => position)).toEqual([17]);
});

it("gives up with 400 on a path that would take many wildcards too long", async () => {
  const authorizer = rules([["GET", "/*/a/*/a/*/a/*/b", "false"]]);
  expect(await authorizer.explain({ path: "/a".repeat(4000) })).toMatchObject({
    status: 400,
    reason: "bad-path",
  });
  expect(await authorizer.explain({ path: `${"/a".repeat(20)}/b` })).toMatchObject({ status: 403 });
});

it.each([
  ["/:a/*/x/*", "/1/b/c/x/d%20e", { a: "1", 0: "b/c", 1: "d e" }],
  ["/files/*path", "/files/a%2Fb/c", { path: ["a/b", "c"] }],
  ["/:user.:format?", "/ann.lee.json", { user: "ann.lee", format: "json" }],
  ["/:user.:format?", "/ann%2Ejson", { user: "ann.json" }],
  ["/v:major(\\d+).:minor", "/v1.2", { major: "1", minor: "2" }],
  ["/c\\+\\+/:constructor", "/c++/x", { constructor: "x" }],
  ["/raw/:rest(*)", "/raw/a/b", { rest: "a/b" }],
])("captures from %s at %s", async (text, path, captures) => {
  const authorizer = rules([
    ["GET", text, "_.isEqual(Object.entries(req.params).toSorted(), user)"],
    ["*", "*", "false"],
  ]);
  expect(await authorizer.explain({ path, user: Object.entries(captures).toSorted() })).toMatchObject({
    allowed: true,
  });
});
