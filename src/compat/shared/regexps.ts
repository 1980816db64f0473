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
