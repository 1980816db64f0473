import { similarAction, USUAL_ACTIONS } from "../../policy/similar-actions.js";

/** Gives a function that says why an action looks wrong. Others than the usual ones are not compared, since `lock` is no slip for `block`. */
export function misspeltActions(used: readonly string[]): (action: string) => string | undefined {
  const firstSpellings = new Map(used.toReversed().map((action) => [action.toLowerCase(), action]));
  return (action) => {
    const meant =
      similarAction(action.toLowerCase(), USUAL_ACTIONS) ?? firstSpellings.get(action.toLowerCase());
    return meant === action ? undefined : `The action "${action}" looks misspelt. Did you mean "${meant}"?`;
  };
}
