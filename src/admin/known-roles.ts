import { ADMIN_LIMITS } from "../core/limits.js";
import { readName } from "../directory/names.js";
import { storedRoles } from "../directory/stored-roles.js";
import { guardsOf, rolesDefinedBy, rolesKnownTo } from "../inspection/access/named-roles.js";
import { listRoutesAndGates } from "../inspection/routes.js";
import { baseName } from "../inspection/rules/role-names.js";
import { rolesNamedBy } from "../inspection/rules/rule-set.js";
import { rulesOf } from "../inspection/rules/rules.js";
import { similarNames } from "../support/similar-names.js";
import { readText } from "./paging.js";
import type { Settings } from "./settings.js";

/** Every role that `init()`, `admin()`, a guard, a rule file, a grant or an inclusion names. */
export function knownRoles({ access, authorizers, roles }: Settings, app: unknown): string[] {
  const { routes, gates } = listRoutesAndGates(app);
  const guards = [...guardsOf(routes), ...gates.map(({ guard }) => guard)];
  const inFiles = authorizers.flatMap(({ policy: { current } }) => [
    ...rulesOf(current).flatMap(rolesNamedBy),
    ...rolesDefinedBy(current.access),
  ]);
  return [...new Set([...roles, ...rolesDefinedBy(access), ...rolesKnownTo(guards), ...inFiles])];
}

/** The existing roles that a new name may be a slip for, nearest first. A scope is set aside, and kept. */
export async function findSimilarRoles(
  settings: Settings,
  query: URLSearchParams,
  app: unknown,
): Promise<{ exists: boolean; similar: string[] }> {
  const role = readName(readText(query, "role"), "role");
  const name = baseName(role);
  const known = new Set(
    [...(await storedRoles(settings.directory)), ...knownRoles(settings, app)].map(baseName),
  );
  if (known.has(name)) return { exists: true, similar: [] };
  const similar = similarNames(name, known)
    .slice(0, ADMIN_LIMITS.suggestions)
    .map((other) => other + role.slice(name.length));
  return { exists: false, similar };
}
