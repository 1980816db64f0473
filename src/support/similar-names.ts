import { levenshtein } from "./packages.cjs";

// The one measure of a near miss: for options, keys, roles, actions and fields alike.

/** A name as it is compared. Read it once, to compare it with many. */
export interface Spelling {
  /** In lower case, with no separators. */
  readonly letters: string;
  /** The same without its numbers and its words of one or two letters, which tell `team-a` from `team-b` on purpose. */
  readonly stem: string;
}

const HUMP = /(?<=\p{Ll})(?=\p{Lu})/gu;
const LABEL = /\d+|(?<!\p{L})\p{L}{1,2}(?!\p{L})/gu;

const folded = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, "");

export function spellingOf(name: string): Spelling {
  const text = name.normalize("NFKC");
  return { letters: folded(text), stem: folded(text.replace(HUMP, " ").replace(LABEL, "")) };
}

/** A letter that is wrong, missing, added or out of place is one slip. */
export function slipsBetween({ letters: one }: Spelling, { letters: two }: Spelling): number {
  const gap = levenshtein().distance(one, two);
  return gap === 2 && [...one].sort().join() === [...two].sort().join() ? 1 : gap;
}

/** The longer the names, the more slips may part them, up to `most`. */
export function isNearMiss(one: Spelling, two: Spelling, most = 2): boolean {
  if (one.letters === two.letters) return true;
  const allowed = Math.min(most, Math.floor(Math.max(one.letters.length, two.letters.length) / 4));
  return (
    Math.abs(one.letters.length - two.letters.length) <= allowed &&
    one.stem !== two.stem &&
    slipsBetween(one, two) <= allowed
  );
}

/** The known names, nearest first. */
export function byNearness(name: string, known: Iterable<string>, keeps = isNearMiss): string[] {
  const typed = spellingOf(name);
  return [...known]
    .flatMap((other) => {
      const spelling = spellingOf(other);
      return keeps(typed, spelling) ? { other, slips: slipsBetween(typed, spelling) } : [];
    })
    .sort((a, b) => a.slips - b.slips)
    .map(({ other }) => other);
}

/** The known names that a new one may be a slip for, nearest first. A known name has none. */
export const similarNames = (name: string, known: ReadonlySet<string>): string[] =>
  known.has(name) ? [] : byNearness(name, known);
