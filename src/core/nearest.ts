import { distance } from "fastest-levenshtein";

/** The known name that looks most like `name`, whatever its case. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const gap = (candidate: string): number => distance(name.toLowerCase(), candidate.toLowerCase());
  return [...known].sort((a, b) => gap(a) - gap(b))[0];
}

/** A sentence to append to a message, or nothing when no name is close. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const best = nearest(name, known);
  const close = best && distance(name.toLowerCase(), best.toLowerCase()) <= Math.ceil(best.length / 3);
  return close ? ` Did you mean "${best}"?` : "";
}
