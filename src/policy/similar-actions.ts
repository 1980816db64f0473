import { toMethod } from "../core/methods.js";
import { similarNames } from "../support/similar-names.js";

export const USUAL_ACTIONS: ReadonlySet<string> = new Set(["create", "read", "update", "delete"]);

/** The known action that a name is probably a slip for. `HEAD` and `undelete` are none. */
export function similarAction(name: string, known: ReadonlySet<string>): string | undefined {
  const close = toMethod(name) ? [] : similarNames(name, known);
  return close.find(({ length }) => Math.abs(length - name.length) <= 1);
}
