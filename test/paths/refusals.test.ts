import { expect, it } from "vitest";
import { EXPRESS_DEFAULTS } from "../../src/core/routing.js";
import { matchPath } from "../../src/paths/match.js";
import { compilePattern } from "../../src/paths/pattern.js";
import { readPath, UnreadablePath } from "../../src/paths/readings.js";

const FIND_MY_WAY = { router: "find-my-way", caseSensitive: true, strictSlash: true, emptyParams: true };

const match = (pattern, paths, dialect = EXPRESS_DEFAULTS) =>
  matchPath(compilePattern(pattern), readPath({ sent: paths[0], paths, dialect }));

it.each([
  ["a single dot", "/a/./b", ["/a/./b"]],
  ["a bad escape", "/a/%zz", ["/a/%zz"]],
  ["dots that a mount point took away", "/../a", ["/a"]],
  ["dots in its second reading", "/a", ["/a", "/../a"]],
  ["no slash at its start", "a", ["a"]],
])("cannot read a path with %s", (_fault, sent, paths) => {
  expect(() => readPath({ sent, paths, dialect: EXPRESS_DEFAULTS })).toThrow(UnreadablePath);
});

it.each([
  ["in another case", "/Pay", { ...EXPRESS_DEFAULTS, caseSensitive: true }],
  ["with a final slash", "/pay/", { ...EXPRESS_DEFAULTS, strictSlash: true }],
  ["before a semicolon", "/pay;session=1", EXPRESS_DEFAULTS],
])("restricts a path %s, and does not open it", (_spelling, path, dialect) => {
  expect(match("/pay", [path], dialect)).toMatchObject({ isRouted: false });
});

it("opens a path only if the router would deliver each of its readings", () => {
  expect(match("/pay", ["/pay;a", "/pay"])).toMatchObject({ isRouted: false });
});

it.each([
  ["a wildcard after a doubled slash", "/files/*", ["/files/a", "/files//b"], EXPRESS_DEFAULTS, { 0: "b" }],
  ["a reading in another case", "/files/:name", ["/files/a", "/Files/b"], FIND_MY_WAY, { name: "b" }],
  ["an early division of a segment", "/:from-:to", ["/a-b-c"], FIND_MY_WAY, { from: "a", to: "b-c" }],
  ["a late division of a segment", "/:from-:to", ["/a-b-c"], FIND_MY_WAY, { from: "a-b", to: "c" }],
  ["a division that leaves a parameter empty", "/:from-:to", ["/-a-b"], FIND_MY_WAY, { from: "", to: "a-b" }],
])("judges the values of %s", (_reading, pattern, paths, dialect, values) => {
  expect(match(pattern, paths, dialect)?.captures).toContainEqual(expect.objectContaining(values));
});
