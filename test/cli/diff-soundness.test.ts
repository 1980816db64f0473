import fc from "fast-check";
import { expect, it } from "vitest";
import { changesBetween } from "../../src/cli/diff/changes.js";
import { toSettings } from "../../src/cli/rule-file.js";
import { EXPRESS_DEFAULTS } from "../../src/core/routing.js";
import { init } from "../../src/index.js";
import { decide } from "../../src/policy/decide.js";
import { toAccessRequest } from "../../src/policy/explain.js";
import { slowRuns } from "../support/fuzzing.js";
import { captureWarnings } from "../support/users.js";
import { HELD, PATHS, PATTERNS, pair, WORLDS } from "./generated.js";
import { policyOf } from "./support.js";

const DIALECTS = [
  EXPRESS_DEFAULTS,
  { router: "find-my-way", caseSensitive: true, strictSlash: true, emptyParams: true },
];

const questions = DIALECTS.flatMap((dialect) =>
  WORLDS.flatMap(({ user, ...values }) =>
    [undefined, ...HELD.map((roles) => ({ ...user, roles }))].flatMap((caller) =>
      ["GET", "HEAD", "POST", "PURGE"].flatMap((method) =>
        PATHS.map((path) => {
          const request = { method, path, user: caller, ...values };
          const question = toAccessRequest(request);
          const routing = { ...question.routing(false), dialect };
          // The two loaders load different things.
          const load = ({ name }) => ({ item: name === "one" ? values.item : { owner: "2" } });
          return { request, dialect, question: { ...question, routing: () => routing, load } };
        }),
      ),
    ),
  ),
);

it("never says no gain where a request is newly admitted, and each example behaves as it says", {
  timeout: 600_000,
}, async () => {
  captureWarnings();
  const seen = { clean: 0, examples: 0 };
  await fc.assert(
    fc.asyncProperty(pair, fc.boolean(), async (files, format) => {
      const settings = toSettings({}, format);
      const [old, next] = files.map((file) => policyOf(file, settings));
      const { gains, unjudged, losses } = await changesBetween(old, next, settings);

      if (gains.length + unjudged.length === 0) {
        seen.clean++;
        const missed = questions.find(
          ({ question }) => decide(next, question).allowed && !decide(old, question).allowed,
        );
        expect(missed && [missed.request, missed.dialect]).toBeUndefined();
      }

      const loader = { one() {}, two() {} };
      const [before, after] = files.map((file) =>
        init({ loader }).authorizer(JSON.parse(JSON.stringify(file)), { format }),
      );
      for (const [changes, isGain] of [
        [gains, true],
        [losses.filter(({ example }) => example), false],
      ]) {
        for (const { example } of changes) {
          seen.examples++;
          const request = JSON.parse(JSON.stringify(example.request));
          expect(await before.explain(request)).toMatchObject({ allowed: !isGain, status: example.old });
          expect(await after.explain(request)).toMatchObject({ allowed: isGain, status: example.new });
        }
      }
    }),
    { numRuns: slowRuns(150) },
  );
  // A diff that always cried "gain" would be sound too.
  expect(seen.clean).toBeGreaterThan(slowRuns(150) / 2);
  expect(seen.examples).toBeGreaterThan(slowRuns(150) / 5);
});

const DENY_ALL = ["*", "*", "false"];
const allow = (path) => ({ allow: "*", methods: "GET", path });
const deny = (path) => ({ deny: "*", methods: "GET", path });

// Chance seldom brings two rules whose paths alone decide, so here every pair of patterns has its turn.
it.each([
  ["an allow moves", (a, b) => [[allow(a)], [allow(b)]]],
  [
    "a row moves under the deny-all",
    (a, b) => [
      [["GET", a, "true"], DENY_ALL],
      [["GET", b, "true"], DENY_ALL],
    ],
  ],
  [
    "a deny moves",
    (a, b) => [
      [allow("*"), deny(a)],
      [allow("*"), deny(b)],
    ],
  ],
  ["a deny goes", (a, b) => [[allow(b), deny(a)], [allow(b)]]],
  ["an allow comes beside a deny", (a, b) => [[deny(a)], [allow(b), deny(a)]]],
])("misses no gain in any spelling when %s", async (_edit, filesFor) => {
  const settings = toSettings({});
  const anonymous = questions.filter(
    ({ request }) => !request.user && !request.query && request.method === "GET",
  );
  let clean = 0;
  for (const [a, b] of PATTERNS.flatMap((one) => PATTERNS.map((other) => [one, other]))) {
    const [old, next] = filesFor(a, b).map((routes) => policyOf(routes, settings));
    const { gains, unjudged } = await changesBetween(old, next, settings);
    if (gains.length + unjudged.length > 0) continue;
    clean++;
    const missed = anonymous.find(
      ({ question }) => decide(next, question).allowed && !decide(old, question).allowed,
    );
    expect.soft(missed && [a, b, missed.request.path, missed.dialect.router].join(" ")).toBeUndefined();
  }
  expect(clean).toBeGreaterThan(PATTERNS.length * 3);
});
