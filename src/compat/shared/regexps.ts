export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

/** With `g` or `y`, one test starts where the last ended. With `m`, an anchor also matches at a line break. */
export function steadyFlags({ flags }: RegExp): string {
  return flags.replace(/[gmy]/g, "");
}

/** Matches from the start of a path to the end of a segment, so `/pub` is neither `/x/pub` nor `/public`. */
export function wholeSegments(source: string, flags = ""): RegExp {
  return new RegExp(`^(?:${source})(?:$|(?=\\/)|(?<=\\/))`, flags);
}

/** One path: as the router compares it, and in every spelling that may reach the same handler. */
export interface SpeltPath {
  readonly routed: readonly string[];
  readonly spellings: readonly string[];
}

const NEGATIVE_LOOKAROUND = /\(\?<?!/;

export function ignoringCase(regexp: RegExp): RegExp {
  return regexp.ignoreCase ? regexp : new RegExp(regexp, `${regexp.flags}i`);
}

/** What an expression carves out, as `^/(?!admin)` does, it refuses. So that holds for `/ADMIN` and `/%61dmin` too. */
export function opensPath(
  regexp: RegExp,
  { routed, spellings }: SpeltPath,
  matches = (expression: RegExp, text: string): boolean => expression.test(text),
): boolean {
  if (!routed.every((text) => matches(regexp, text))) return false;
  if (!NEGATIVE_LOOKAROUND.test(regexp.source)) return true;
  const anyCase = ignoringCase(regexp);
  return spellings.every((text) => matches(anyCase, text));
}
