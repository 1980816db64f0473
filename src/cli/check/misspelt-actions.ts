import { toMethod } from "../../core/methods.js";
import { similarNames } from "../../support/similar-names.js";

/** Other names are not compared with each other, since `lock` is no slip for `block`. */
const USUAL = new Set(["create", "read", "update", "delete"]);

/** `HEAD` and `undelete` are no slips either. */
function usualActionLike(name: string): string | undefined {
  const close = toMethod(name) ? [] : similarNames(name, USUAL);
  return close.find(({ length }) => Math.abs(length - name.length) <= 1);
}

/** Gives a function that says why an action looks wrong. A deny on a misspelt one denies nothing. */
export function misspeltActions(used: readonly string[]): (action: string) => string | undefined {
  const firstSpellings = new Map(used.toReversed().map((action) => [action.toLowerCase(), action]));
  return (action) => {
    const meant = usualActionLike(action.toLowerCase()) ?? firstSpellings.get(action.toLowerCase());
    return meant === action ? undefined : `The action "${action}" looks misspelt. Did you mean "${meant}"?`;
  };
}
