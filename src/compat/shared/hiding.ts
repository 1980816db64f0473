import { EXPRESS_DEFAULTS } from "../../core/routing.js";
import { variantsOf } from "../../paths/compare.js";
import { matchPath } from "../../paths/match.js";
import type { Pattern, Token } from "../../paths/pattern.js";
import { type Readings, readPath } from "../../paths/readings.js";

/** Text that no pattern spells out, so that only a parameter or a wildcard matches it. */
const STRANGER = "~0~";
const WILDCARD_VALUES = ["", STRANGER, Array(16).fill(STRANGER).join("/")];

function spell(token: Token, wildcardValue: string): string {
  if (token.kind === "slash") return "/";
  if (token.kind === "literal") return token.sent;
  return token.kind === "param" ? STRANGER : wildcardValue;
}

/** Paths that stand for all that a pattern matches. */
export function samplesOf(pattern: Pattern): Readings[] {
  const paths = variantsOf(pattern).flatMap((variant) =>
    WILDCARD_VALUES.map((value) => `/${variant.map((token) => spell(token, value)).join("")}`),
  );
  return [...new Set(paths.map((path) => path.replace(/\/+/g, "/")))].flatMap((path) => {
    try {
      return readPath({ sent: path, paths: [path], dialect: EXPRESS_DEFAULTS });
    } catch {
      // An empty wildcard can leave a dot segment, which no request has.
      return [];
    }
  });
}

/** Whether `pattern` matches all that the sampled one does. For warnings: no decision rests on it. */
export function coversAll(pattern: Pattern, samples: readonly Readings[]): boolean {
  try {
    return samples.every((sample) => matchPath(pattern, sample) !== undefined);
  } catch {
    // Many wildcards can take too long over a sample, which is no reason to refuse the rules.
    return false;
  }
}
