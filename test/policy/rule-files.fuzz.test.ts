import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { loaded, runs, soup } from "../support/fuzzing.js";
import { fixture, tempFile } from "../support/rules.js";
import { captureWarnings } from "../support/users.js";

const PIECES = [
  ..."{}[],:\"'\\#*&!|>-?%@/\n\r\t\0 ",
  "&a ",
  "*a",
  "<<: ",
  "---\n",
  "//",
  "/*",
  "null",
  "1e999",
  "__proto__",
  "\uFEFF",
  "“",
  "routes",
  "deny",
  "allow",
  "- ",
  "  ",
];
const inserted = fc.oneof(
  { weight: 9, arbitrary: soup(PIECES, 3).map((text) => Buffer.from(text)) },
  fc.uint8Array({ maxLength: 3 }),
);
const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 0, 1, 5, 40, 9999), inserted), {
  minLength: 1,
  maxLength: 3,
});

it.each(["staff.json", "staff.yaml", "news.yaml"])(
  "loads a damaged %s, or refuses it with a place",
  async (name) => {
    captureWarnings();
    const [original, file] = [readFileSync(fixture(`rules/${name}`)), tempFile(name, "")];
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(edits, async (changes) => {
        const damage = (bytes, [seed, length, added]) => {
          const at = seed % (bytes.length + 1);
          return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + length)]);
        };
        writeFileSync(file, changes.reduce(damage, original));
        const authorizer = loaded(() => init().authorizer(file));
        outcomes.add(Boolean(authorizer));
        if (authorizer)
          expect([200, 401, 403, 500]).toContain(
            (await authorizer.explain({ path: "/docs/pay", user: { id: 1 } })).status,
          );
      }),
      runs,
    );
    expect(outcomes.size).toBe(2);
    expect(Object.keys(Object.prototype)).toEqual([]);
  },
);

it("loads an object of any shape, or refuses it with a place", () => {
  captureWarnings();
  const values = [
    fc.constantFrom(
      "GET",
      "*",
      "/a",
      "/a/:id",
      "true",
      "admin@o/:id",
      "",
      true,
      false,
      null,
      undefined,
      0,
      Number.NaN,
      1n,
    ),
  ];
  const key = fc.constantFrom(
    "allow",
    "deny",
    "path",
    "methods",
    "when",
    "loader",
    "__proto__",
    "admin",
    "/a",
  );
  const anything = fc.anything({
    values,
    key,
    maxDepth: 2,
    withMap: true,
    withSet: true,
    withDate: true,
    withSparseArray: true,
  });
  const source = fc.record(
    { routes: fc.array(anything, { maxLength: 2 }), roles: anything, permissions: anything },
    { requiredKeys: ["routes"] },
  );
  fc.assert(
    fc.property(source, (rules) => {
      expect(["function", "undefined"]).toContain(typeof loaded(() => init().authorizer(rules)));
    }),
    runs,
  );
});
