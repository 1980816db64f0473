import { LIMITS } from "../core/limits.js";
import { parseScopedRole } from "../core/scopes.js";
import type { Access, Definitions } from "../roles/access.js";
import { nearMisses } from "../roles/near-misses.js";
import { warn } from "../support/warnings.js";
import type { Mention } from "./audience.js";
import { GROUPS } from "./object-rules.js";
import { describeProblem, Problem } from "./source/document.js";

/** Hears which roles a caller holds. */
export type RoleWatcher = (held: readonly string[]) => void;

export const baseName = (role: string): string => parseScopedRole(role)?.name ?? role;

/** Every role that `roles` and `permissions` name. */
export const rolesIn = ({ inclusions, grants }: Omit<Definitions, "resources">): string[] =>
  [...[...inclusions].flat(2), ...grants.map(({ role }) => role)].map(baseName);

/** For denied roles that nothing lists. Only a user who holds one in another case can show that it is misspelt. */
function watchForCase(file: string, mentions: readonly Mention[]): RoleWatcher | undefined {
  if (mentions.length === 0) return undefined;
  const denied = new Map(mentions.toReversed().map((mention) => [mention.role.toLowerCase(), mention]));
  return (held) => {
    for (const role of held) {
      const mention = denied.get(role.toLowerCase());
      if (!mention || mention.role === role) continue;
      denied.delete(role.toLowerCase());
      const message = `This denies "${mention.role}", but a user holds "${role}", whom it does not deny. Did you mean "${role}"? If both are right, list the roles under "roles".`;
      warn(describeProblem(file, new Problem(mention.place, message)));
    }
  };
}

/**
 * The roles that are probably misspelt, since a deny for one denies nobody. Those that only a directory's role gives
 * away are kept apart: whoever may edit the directory must not be able to keep the app from starting.
 */
export function misspeltRoles(
  file: string,
  mentions: readonly Mention[],
  { definitions, live }: Access,
): { inCode: Problem[]; byDirectory: Problem[]; watchRoles: RoleWatcher | undefined } {
  const used = mentions.map(({ role }) => baseName(role));
  const known = new Set([...GROUPS, ...rolesIn(definitions)]);
  const stored = new Set(
    live && mentions.length > 0 ? rolesIn({ inclusions: live.inclusions, grants: live.grants() }) : [],
  );
  const [meantInCode, meantInDirectory] = [nearMisses(known, used), nearMisses([...known, ...stored], [])];
  const [inCode, byDirectory]: [Problem[], Problem[]] = [[], []];
  const unlisted: Mention[] = [];
  for (const mention of mentions) {
    const { role, place, isDenied } = mention;
    const name = baseName(role);
    if (stored.has(name) || inCode.length + byDirectory.length >= LIMITS.ruleFileProblems) continue;
    const meant = meantInCode(name) ?? meantInDirectory(name);
    if (meant === undefined) {
      if (isDenied && !known.has(name)) unlisted.push(mention);
      continue;
    }
    const message = `Unknown role "${name}". Did you mean "${meant}"? If both are right, list the roles under "roles".`;
    (meantInCode(name) ? inCode : byDirectory).push(new Problem(place, message));
  }
  return { inCode, byDirectory, watchRoles: watchForCase(file, unlisted) };
}
