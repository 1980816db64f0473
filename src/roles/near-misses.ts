import { LIMITS } from "../core/limits.js";
import { remember } from "../support/remember.js";
import { isNearMiss, spellingOf } from "../support/similar-names.js";

const LONGEST_NAME = 64;

/** Apps tell short or numbered names apart by one letter on purpose, and under `strict` a guess stops the start. */
const isWordLike = (name: string): boolean =>
  name.length >= 5 && name.length <= LONGEST_NAME && !/\d/.test(name);

/**
 * Gives a function that finds the role that a name was probably meant to be: one that is `known`, or one that is
 * `used` more often or, failing that, earlier. Users may hold roles that are listed nowhere, so only a near miss tells.
 */
export function nearMisses(
  known: Iterable<string>,
  used: readonly string[],
): (name: string) => string | undefined {
  const uses = new Map<string, number>();
  for (const name of used) uses.set(name, (uses.get(name) ?? 0) + 1);
  const sure = new Set(known);
  const byUse = [...uses].sort(([, a], [, b]) => b - a).map(([name]) => name);
  const ranks = new Map([...new Set([...sure, ...byUse])].map((name, rank) => [name, rank]));
  const byLowerCase = new Map<string, string>();
  for (const name of ranks.keys()) remember(byLowerCase, name.toLowerCase(), () => name);
  const candidates =
    byLowerCase.size > LIMITS.suggestedRoles
      ? []
      : [...byLowerCase.values()].filter(isWordLike).map((other) => ({ other, spelling: spellingOf(other) }));

  function find(name: string): string {
    if (sure.has(name)) return "";
    const lowerCase = name.toLowerCase();
    const isLikelier = (other: string): boolean => (ranks.get(other) ?? 0) < (ranks.get(name) ?? ranks.size);
    const sameLetters = byLowerCase.get(lowerCase);
    if (sameLetters !== undefined && sameLetters !== name) return sameLetters;
    if (name.length > LONGEST_NAME || /\d/.test(name)) return "";
    const typed = spellingOf(name);
    return (
      candidates.find(({ other, spelling }) => isLikelier(other) && isNearMiss(typed, spelling, 1))?.other ??
      ""
    );
  }

  const found = new Map<string, string>();
  return (name) => remember(found, name, () => find(name)) || undefined;
}
