import { LIMITS } from "../core/limits.js";
import { resourceRulesOf } from "../resources/resource.js";
import type { Access } from "../roles/access.js";
import type { Mention } from "./audience.js";
import { baseName } from "./misspelt-roles.js";
import { similarAction, USUAL_ACTIONS } from "./similar-actions.js";
import { Problem } from "./source/document.js";

// Denies that load, but miss those whom the rest of the file admits.

/** `viewer` is not `viewer@orgs/1`, so in a file that admits only by scoped roles, a deny on the plain name misses them. */
function unscopedDenies(mentions: readonly Mention[], { definitions, hierarchy }: Access): Problem[] {
  const rolesOf = (isScoped: boolean, isDenied: boolean): string[] =>
    mentions
      .filter((one) => one.role.includes("@") === isScoped && Boolean(one.isDenied) === isDenied)
      .map(({ role }) => role);
  const plainDenies = mentions.filter(({ role, isDenied }) => isDenied && !role.includes("@"));
  const scoped = plainDenies.length > 0 ? [...new Set(rolesOf(true, false))] : [];
  if (scoped.length === 0) return [];
  const heldInScope = new Set(hierarchy.expand(scoped.map(baseName)));
  const meant = new Set([
    ...hierarchy.expand([...rolesOf(false, false), ...definitions.grants.map(({ role }) => role)]),
    ...rolesOf(true, true).map(baseName),
  ]);
  return plainDenies
    .filter(({ role }) => heldInScope.has(role) && !meant.has(role))
    .map(({ role, place }) => {
      const example = scoped.find((one) => baseName(one) === role) ?? scoped[0];
      return new Problem(
        place,
        `This denies "${role}" with no scope, so it misses those who hold that role in one, as "${example}" does. Give it the same scope.`,
      );
    });
}

/** An action that only a deny names, one slip away from one that is allowed. */
function misspeltDenies(file: string, access: Access): Problem[] {
  const rules = resourceRulesOf(access, file);
  const allowed = new Set([
    ...rules.flatMap(({ denies, actions }) => (denies ? [] : actions)),
    ...access.definitions.grants.flatMap(({ actions }) => [...actions]),
  ]);
  if (allowed.size > LIMITS.suggestedRoles) return [];
  const known = new Set([...allowed, ...USUAL_ACTIONS]);
  const firstUses = new Map(
    rules.toReversed().flatMap((rule) => rule.actions.map((action) => [action, rule])),
  );
  return [...firstUses].flatMap(([action, { place }]) => {
    const meant = similarAction(action, known);
    if (meant === undefined) return [];
    return new Problem(
      { line: place.line, column: 1 },
      `The action "${action}" looks misspelt. Did you mean "${meant}"? If it is right, name it in an allow too.`,
    );
  });
}

export const idleDenies = (file: string, mentions: readonly Mention[], access: Access): Problem[] =>
  [...unscopedDenies(mentions, access), ...misspeltDenies(file, access)].slice(0, LIMITS.ruleFileProblems);
