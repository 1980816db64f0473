import { levenshtein } from "./packages.cjs";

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

/** The known names that a new one may be a slip for, nearest first. A known name has none. */
export function similarNames(name: string, known: ReadonlySet<string>): string[] {
  if (known.has(name)) return [];
  const typed = folded(name);
  return [...known]
    .flatMap((other) => {
      const slips = slipsBetween(typed, folded(other));
      return slips === undefined ? [] : { other, slips };
    })
    .sort((a, b) => a.slips - b.slips)
    .map(({ other }) => other);
}
