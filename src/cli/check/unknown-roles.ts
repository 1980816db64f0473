import { distance } from "fastest-levenshtein";
import { CLI_LIMITS } from "../../core/limits.js";
import { didYouMean } from "../../core/nearest.js";
import { remember } from "../../core/remember.js";
import { GROUPS } from "../../policy/object-rules.js";
import { baseName } from "../analysis/role-names.js";
import { type RuleSet, rolesNamedBy } from "../analysis/rule-set.js";

/** One slip of the hand apart, and not as `tier1` is from `tier2`. */
function looksLike(name: string, other: string): boolean {
  const [one = "", two = ""] = [name, other].map((text) => text.toLowerCase());
  if (one === two) return true;
  if (two.length < 5 || /\d/.test(one + two)) return false;
  const gap = distance(one, two);
  return gap === 1 || (gap === 2 && [...one].sort().join() === [...two].sort().join());
}

/** Gives a function that says why a role looks wrong. */
export function unknownRoles({ rules, access }: RuleSet): (role: string) => string | undefined {
  const { inclusions, grants } = access.definitions;
  const defined = new Set([...[...inclusions].flat(2), ...grants.map(({ role }) => role)].map(baseName));
  const uses = new Map<string, number>();
  for (const role of rules.flatMap(rolesNamedBy).map(baseName)) uses.set(role, (uses.get(role) ?? 0) + 1);
  const few = (names: Iterable<string>, size: number): string[] => [
    ...GROUPS.filter((group) => group !== "*"),
    ...(size > CLI_LIMITS.suggestedRoles ? [] : names),
  ];

  function doubt(name: string): string {
    if (defined.has(name)) return "";
    if (defined.size > 0) {
      const hint = didYouMean(name, few(defined, defined.size));
      return `Unknown role "${name}": neither "roles" nor "permissions" has it.${hint} If it is right, list it under "roles", with [] if it includes no other.`;
    }
    // With no list of roles, only a near miss of a more usual name tells.
    const known = few(uses.keys(), uses.size);
    const isMoreUsual = (other: string): boolean =>
      ((uses.get(other) ?? Infinity) - (uses.get(name) ?? 0) || known.indexOf(name) - known.indexOf(other)) >
      0;
    const meant = known.find((other) => other !== name && looksLike(name, other) && isMoreUsual(other));
    return meant
      ? `Unknown role "${name}". Did you mean "${meant}"? If both are right, list the roles under "roles".`
      : "";
  }

  const doubts = new Map<string, string>();
  return (role) => remember(doubts, role, () => doubt(baseName(role))) || undefined;
}
