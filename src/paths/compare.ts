import { type Literal, type Pattern, segmentsOf, spansSegments, type Token } from "./pattern.js";
import { lowerAscii } from "./spelling.js";

// These compare two patterns with no request at hand. Where they cannot be sure, they give the cautious answer.

type Variant = readonly Token[];

export const variantsOf = ({ tokens, alternatives = [] }: Pattern): Variant[] => [tokens, ...alternatives];

/**
 * What one pattern must share with another to include it. `loosely` sets case and a final slash aside. `routed`
 * holds for what any router delivers, and `restricted` for every spelling that a restricting rule applies to.
 */
export type Sense = "loosely" | "routed" | "restricted";

function spell({ sent, folded }: Literal, sense: Sense): string {
  if (sense === "loosely") return folded;
  return sense === "routed" ? sent : lowerAscii(sent);
}

function describe(token: Token, sense: Sense): string {
  if (token.kind === "literal") return `=${spell(token, sense)}`;
  if (token.kind === "param") return `:${token.isExtension} ${token.constraint?.exact.source}`;
  return token.kind === "wildcard" ? `*${token.named}` : "/";
}

const isSame = (a: Variant, b: Variant, sense: Sense): boolean =>
  a.length === b.length && a.every((token, at) => describe(token, sense) === describe(b[at] ?? token, sense));

/** The folded text of a segment that has nothing else. */
export const textOf = ([first, second]: Variant): string | undefined =>
  first?.kind === "literal" && !second ? first.folded : undefined;

/** Whether it stands for at least one character. */
function isFilled(token: Token, sense: Sense): boolean {
  if (token.kind === "wildcard") return token.named;
  return (
    token.kind === "param" &&
    !token.constraint?.exact.test("") &&
    !(sense === "restricted" && token.constraint)
  );
}

function segmentIncludes(outer: Variant, inner: Variant, sense: Sense): boolean {
  const [[only, more], [first, second]] = [outer, inner];
  if (isSame(outer, inner, sense)) return true;
  if (only?.kind !== "param" || more || inner.some(spansSegments)) return false;
  if (!only.constraint)
    return (
      sense === "loosely" || inner.some((token) => token.kind === "literal" || isFilled(token, "routed"))
    );
  if (first?.kind !== "literal" || second) return false;
  // Routers differ in whether a constraint sees an escape or its character.
  return (
    (sense === "loosely" || !first.sent.includes("%")) && only.constraint.exact.test(spell(first, sense))
  );
}

/** For a last segment such as `*` or `news*`: whether it takes all that starts with `inner`. */
function tailIncludes(outer: Variant, inner: Variant, sense: Sense): boolean {
  const startOf = ([first]: Variant): string => (first?.kind === "literal" ? spell(first, sense) : "");
  const [wildcard, prefix, start] = [outer.at(-1), startOf(outer), startOf(inner)];
  if (wildcard?.kind !== "wildcard" || outer.length !== (prefix ? 2 : 1) || !start.startsWith(prefix))
    return false;
  if (!wildcard.named || start.length > prefix.length) return true;
  // A named wildcard needs at least one character, and some routers let a parameter be empty.
  return inner.some(
    (token) => isFilled(token, sense) && (sense !== "restricted" || token.kind === "wildcard"),
  );
}

function variantIncludes(outer: Variant, inner: Variant, sense: Sense): boolean {
  const last = outer.at(-1);
  // `*` and `/*`.
  if (outer.length <= 2 && last?.kind === "wildcard" && !last.named && outer[0]?.kind !== "literal")
    return true;
  if (outer[0]?.kind === "wildcard" || inner[0]?.kind === "wildcard") return isSame(outer, inner, sense);
  // `/a/{*rest}` takes `/a/`, and not `/a`.
  if (outer.length > 1 && last?.kind === "slash" && inner.at(-1)?.kind !== "slash") return false;
  const [outers, inners] = [segmentsOf(outer), segmentsOf(inner)];
  for (const [at, segment] of outers.entries()) {
    const other = inners[at];
    if (!other) return false;
    if (at === outers.length - 1 && tailIncludes(segment, other, sense)) return true;
    if (!segmentIncludes(segment, other, sense)) return false;
  }
  return outers.length === inners.length;
}

/** What a pattern's variants leave out: its final slash, and whether it takes an encoded slash for a folder's. */
function restIncludes(outer: Pattern, wider: Variant, inner: Pattern, sense: Sense): boolean {
  if (sense === "restricted") return outer.isFolder || !inner.isFolder;
  if (sense === "loosely" || outer.endsWithSlash === inner.endsWithSlash) return true;
  return !outer.endsWithSlash && wider.at(-1)?.kind === "wildcard";
}

/** Whether every path of `inner` is surely a path of one of `outers`. */
export function includesPaths(outers: readonly Pattern[], inner: Pattern, sense: Sense = "loosely"): boolean {
  return variantsOf(inner).every((variant) =>
    outers.some((outer) =>
      variantsOf(outer).some(
        (wider) => restIncludes(outer, wider, inner, sense) && variantIncludes(wider, variant, sense),
      ),
    ),
  );
}

/** Whether the segment cannot be this text. */
export function excludes(segment: Variant, text: string | undefined): boolean {
  const [[first, second], last] = [segment, segment.at(-1)];
  if (text === undefined) return false;
  if (first?.kind === "literal" && !(second ? text.startsWith(first.folded) : text === first.folded))
    return true;
  if (segment.some(spansSegments)) return false;
  if (last?.kind === "literal") return !text.endsWith(last.folded);
  const isPlain = /^[\w.~-]+$/.test(text);
  return isPlain && first?.kind === "param" && !second && first.constraint?.anyCase.test(text) === false;
}

/** Whether two segments start with texts that differ. */
export function startApart([one]: Variant, [other]: Variant): boolean {
  if (one?.kind !== "literal" || other?.kind !== "literal") return false;
  return !one.folded.startsWith(other.folded) && !other.folded.startsWith(one.folded);
}

export const mayBeEmpty = (segment: Variant): boolean =>
  segment.every((token) =>
    token.kind === "wildcard" ? !token.named : token.kind === "param" && token.constraint?.exact.test(""),
  );

function variantsMayMeet(a: Variant, b: Variant): boolean {
  if (a[0]?.kind === "wildcard" || b[0]?.kind === "wildcard") return true;
  const [ones, others] = [segmentsOf(a), segmentsOf(b)];
  for (let at = 0; at < Math.max(ones.length, others.length); at++) {
    const [one, other] = [ones[at], others[at]];
    // What is left of the longer one could be the final slash of the shorter.
    if (!one || !other)
      return [one, other].some((rest) => rest && (rest.some(spansSegments) || mayBeEmpty(rest)));
    if (excludes(one, textOf(other)) || excludes(other, textOf(one)) || startApart(one, other)) return false;
    if (one.some(spansSegments) || other.some(spansSegments)) return true;
  }
  return true;
}

/** Whether some path may belong to both patterns. */
export function mayOverlap(a: Pattern, b: Pattern): boolean {
  return variantsOf(a).some((one) => variantsOf(b).some((other) => variantsMayMeet(one, other)));
}

/** The names that a pattern captures. */
export function capturedNames(pattern: Pattern): string[] {
  return variantsOf(pattern).flatMap((tokens) =>
    tokens.flatMap((token) => ("name" in token ? token.name : [])),
  );
}

/** Keys by which an index finds every pattern that could include this one. */
export function sampleKeys(pattern: Pattern): string[] {
  const keyOf = (token: Token): string =>
    token.kind === "literal" ? token.folded : token.kind === "slash" ? "/" : "\0";
  return variantsOf(pattern).map((tokens) => tokens.map(keyOf).join("") || "/");
}
