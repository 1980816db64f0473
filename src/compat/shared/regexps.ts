export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

/** With `g` or `y`, one test starts where the last ended. With `m`, an anchor also matches at a line break. */
export function steadyFlags({ flags }: RegExp): string {
  return flags.replace(/[gmy]/g, "");
}
