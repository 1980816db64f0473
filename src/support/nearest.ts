import { byNearness } from "./similar-names.js";

/** The known name that looks most like `name`, however far off it is. */
export const nearest = (name: string, known: Iterable<string>): string | undefined =>
  byNearness(name, known, () => true)[0];

/** A sentence to append to a message, or nothing when no name is a near miss. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const [meant] = byNearness(name, known);
  return meant === undefined ? "" : ` Did you mean "${meant}"?`;
}
