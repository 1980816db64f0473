import { isDeepStrictEqual } from "node:util";
import type { Captures } from "../core/exchange.js";
import type { Budget } from "../core/rights.js";
import type { Dialect } from "../core/routing.js";
import { Matcher, type Tolerance } from "./matcher.js";
import type { Pattern } from "./pattern.js";
import type { Readings } from "./readings.js";

export interface PathMatch {
  /** Each set of values that a handler might be given. There is one, except for an odd spelling. */
  readonly captures: readonly Captures[];
  /** The router would deliver this request to a route with the same pattern. Only then may a rule open it. */
  readonly isRouted: boolean;
}

/** Adds what the text captures to `found`, and tells whether it matched. */
function collect(
  found: Captures[],
  pattern: Pattern,
  text: string,
  dialect: Dialect,
  tolerance: Tolerance,
  budget: Budget | undefined,
): boolean {
  const usual = new Matcher(pattern, text, dialect, tolerance, budget).match();
  // Versions of find-my-way divide `:a-:b` differently, so both divisions are judged.
  const mayDiffer = pattern.splitsSegment && dialect.router === "find-my-way";
  const early = mayDiffer ? new Matcher(pattern, text, dialect, tolerance, budget, true).match() : undefined;
  for (const captures of [usual, early]) {
    if (captures && !found.some((known) => isDeepStrictEqual(known, captures))) found.push(captures);
  }
  return usual !== undefined;
}

/** A rule restricts under any reading of the path, and opens only under the router's own. */
export function matchPath(pattern: Pattern, readings: Readings, budget?: Budget): PathMatch | undefined {
  const { dialect, asFile, hasDoubledSlash } = readings;
  const captures: Captures[] = [];
  let isRouted = true;
  for (const text of readings.routed) {
    const matched = collect(captures, pattern, text, dialect, "routed", budget);
    isRouted &&= matched;
    // Where a parameter may be empty, `:a-:b` can be divided in one more way.
    if (!matched || (pattern.splitsSegment && dialect.emptyParams))
      collect(captures, pattern, text, dialect, "lenient", budget);
    if (!hasDoubledSlash) continue;
    // Express 4 drops a doubled slash at a mount point, and we cannot see where those are.
    collect(captures, pattern, text, dialect, "mounted", budget);
    collect(captures, pattern, text, dialect, "collapsed", budget);
  }
  if (captures.length === 0) {
    const texts = asFile && pattern.isFolder ? [...readings.decoded, asFile] : readings.decoded;
    texts.some((text) => collect(captures, pattern, text, dialect, "collapsed", budget));
  }
  return captures.length > 0 ? { captures, isRouted } : undefined;
}
