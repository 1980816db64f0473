import { describe, expect, it } from "vitest";
import type { Exchange } from "../../src/core/exchange.js";
import { guardOf } from "../../src/guards/guard.js";
import { init, type RuleObject } from "../../src/index.js";
import { toDryRun } from "../../src/policy/explain.js";

const cansec = init({
  sessionKey: "k".repeat(32),
  validate: () => false,
  loader: { post: async () => ({}) },
});
const { allOf, anyOf, ifParam, open, restrictToLoggedIn, restrictToRoles, unless } = cansec;
const user = { id: "ann", roles: ["admin"] };

async function isPersonal(middleware: unknown): Promise<boolean> {
  const exchange = {
    ...toDryRun({ method: "GET", path: "/file", user, query: { draft: "1" } }),
    identity: { user, method: "credentials" },
    load: async () => ({ item: {} }),
    enterRealm() {},
  };
  const verdict = await guardOf(middleware)?.check(exchange as unknown as Exchange);
  if (!verdict?.allowed) throw new Error("The request was not admitted.");
  return verdict.isPersonal === true;
}

describe("whether an admission is personal", () => {
  const spared = unless({ path: "/file" }, restrictToLoggedIn);
  it.each([
    ["restrictToLoggedIn", restrictToLoggedIn, true],
    ["restrictToCredentials", cansec.restrictToCredentials, true],
    ["allOf, by a later part", allOf(open, spared, restrictToRoles("admin"), open), true],
    ["anyOf, by the part that admits", anyOf(restrictToRoles("nobody"), restrictToLoggedIn), true],
    ["unless, where it applies", unless({ path: "/other" }, restrictToLoggedIn), true],
    ["ifParam, where it applies", ifParam("draft", "1").restrictToLoggedIn, true],
    ["open", open, false],
    ["allOf of parts that ask nothing", allOf(open, spared), false],
    ["anyOf that ends in open", anyOf(restrictToRoles("nobody"), open), false],
    ["unless, where it is spared", spared, false],
    ["ifParam, where it is spared", ifParam("draft", "2").restrictToLoggedIn, false],
  ])("%s", async (_, guard, expected) => {
    expect(await isPersonal(guard)).toBe(expected);
  });

  const path = "/file";
  const everyone = { allow: "*", path };
  const plainRow = ["GET", path, "true"];
  it.each<[(RuleObject | unknown[])[], boolean]>([
    [[["GET", path, true, "true"]], true],
    [[["GET", path, "user.id === 'ann'"], plainRow], true],
    [[["GET", path, false, "post", "true"]], true],
    [[{ allow: "admin", path }], true],
    [[{ allow: "authenticated", path }], true],
    [[{ ...everyone, when: "user.id === 'ann'" }], true],
    [[{ ...everyone, loader: "post" }], true],
    [[everyone, { deny: "anonymous", path }], true],
    [[everyone, { deny: "*", path, when: "user.id !== 'ann'" }], true],
    [[everyone, ["GET", path, true, "true"]], true],
    [[{ allow: "admin", path }, plainRow], true],
    [[{ allow: "admin", path, loader: "post" }, plainRow], true],
    [[["GET", "/other", true, "true"]], false],
    [[plainRow, ["*", "*", "false"]], false],
    [[everyone], false],
    [[everyone, plainRow], false],
    [[everyone, { deny: "banned", path }], false],
    [[everyone, { deny: "anonymous", path: "/other" }], false],
  ])("%j", async (routes, expected) => {
    expect(await isPersonal(cansec.authorizer({ routes }))).toBe(expected);
  });
});
