import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import { readName } from "../directory/names.js";
import { guardsOf, rolesDefinedBy, rolesKnownTo } from "../inspection/access/named-roles.js";
import { listRoutesAndGates } from "../inspection/routes.js";
import { baseName } from "../inspection/rules/role-names.js";
import { rolesNamedBy } from "../inspection/rules/rule-set.js";
import { rulesOf } from "../inspection/rules/rules.js";
import { badRequest } from "../site/answers.js";
import { levenshtein } from "../support/packages.cjs";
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

/** Also those that users hold and nothing else names. */
async function storedRoles({ directory }: Settings): Promise<string[]> {
  const names: string[] = [];
  let after: string | undefined;
  do {
    const { items, next } = await directory.listRoles({ after, limit: DIRECTORY_LIMITS.mostPageItems });
    names.push(...items.map(({ name }) => name));
    after = next;
  } while (after && names.length < ADMIN_LIMITS.comparedRoles);
  return names;
}

const folded = (name: string): string =>
  name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_-]/g, "");

/** How many slips of the hand part two folded names, if they are few. It is only a question, so it errs towards asking. */
function slipsBetween(one: string, two: string): number | undefined {
  if (one === two) return 0;
  const length = Math.max(one.length, two.length);
  const most = length < 4 ? 0 : length < 8 ? 1 : 2;
  // `tier2` is no slip for `tier1`.
  if (Math.abs(one.length - two.length) > most || one.replace(/\d+/g, "0") === two.replace(/\d+/g, "0"))
    return undefined;
  const gap = levenshtein().distance(one, two);
  const slips = gap === 2 && [...one].sort().join() === [...two].sort().join() ? 1 : gap;
  return slips <= most ? slips : undefined;
}

/** The existing roles that a new name may be a slip for, nearest first. A scope is set aside, and kept. */
export async function findSimilarRoles(
  settings: Settings,
  query: URLSearchParams,
  app: unknown,
): Promise<{ exists: boolean; similar: string[] }> {
  if (!query.get("role")) throw badRequest(`"role" is needed.`);
  const role = readName(query.get("role"), "role");
  const name = baseName(role);
  const known = new Set([...(await storedRoles(settings)), ...knownRoles(settings, app)].map(baseName));
  if (known.has(name)) return { exists: true, similar: [] };
  const typed = folded(name);
  const similar = [...known]
    .flatMap((other) => {
      const slips = slipsBetween(typed, folded(other));
      return slips === undefined ? [] : { other, slips };
    })
    .sort((a, b) => a.slips - b.slips)
    .slice(0, ADMIN_LIMITS.suggestions)
    .map(({ other }) => other + role.slice(name.length));
  return { exists: false, similar };
}
