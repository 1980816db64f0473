import { expect, it } from "vitest";
import { didYouMean, nearest } from "../../src/support/nearest.js";
import { similarNames } from "../../src/support/similar-names.js";

const answers = (name: string, known: string) => [
  similarNames(name, new Set([known])),
  didYouMean(name, [known]),
];

it.each([
  ["Admin", "admin"],
  ["team_a", "team-a"],
  ["taem-a", "team-a"],
  ["raed", "read"],
  ["trustedOrgin", "trustedOrigins"],
  ["https://id.test/7/", "https://id.test/7"],
])("takes %s for a near miss of %s", (name, known) => {
  expect(answers(name, known)).toEqual([[known], ` Did you mean "${known}"?`]);
});

it.each([
  ["team-b", "team-a"],
  ["team:b", "team:a"],
  ["clientIp", "clientId"],
  ["tier12", "tier1"],
  ["dev", "der"],
  ["editor", "auditor"],
])("does not take %s for one of %s", (name, known) => {
  expect(answers(name, known)).toEqual([[], ""]);
});

it("finds the nearest name, however far off", () => {
  expect(nearest("secret", ["throttle", "session"])).toBe("session");
});
