import { type Pattern, segmentsOf, spansSegments, type Token } from "./pattern.js";

// These compare two patterns with no request at hand. Where they cannot be sure, they give the cautious answer.

type Variant = readonly Token[];

export const variantsOf = ({ tokens, alternatives = [] }: Pattern): Variant[] => [tokens, ...alternatives];

function describe(token: Token): string {
  if (token.kind === "literal") return `=${token.folded}`;
  if (token.kind === "param") return `:${token.isExtension} ${token.constraint?.exact.source}`;
  return token.kind === "wildcard" ? `*${token.named}` : "/";
}

const isSame = (a: Variant, b: Variant): boolean => a.map(describe).join("\n") === b.map(describe).join("\n");

const textOf = ([first, second]: Variant): string | undefined =>
  first?.kind === "literal" && !second ? first.folded : undefined;

function segmentIncludes(outer: Variant, inner: Variant): boolean {
  const [only, more] = outer;
  if (only?.kind !== "param" || more || inner.some(spansSegments)) return isSame(outer, inner);
  const text = textOf(inner);
  return !only.constraint || (text === undefined ? isSame(outer, inner) : only.constraint.exact.test(text));
}

/** For a last segment such as `*` or `news*`: whether it takes all that starts with `inner`. */
function tailIncludes(outer: Variant, inner: Variant): boolean {
  const wildcard = outer.at(-1);
  const prefix = outer.length === 1 ? "" : textOf(outer.slice(0, -1));
  if (wildcard?.kind !== "wildcard" || prefix === undefined) return false;
  const [first] = inner;
  const start = first?.kind === "literal" ? first.folded : "";
  if (!start.startsWith(prefix)) return false;
  // A named wildcard needs at least one character.
  const isFilled = (token: Token): boolean =>
    token.kind === "wildcard" ? token.named : token.kind === "param" && !token.constraint;
  return !wildcard.named || start.length > prefix.length || inner.some(isFilled);
}

function variantIncludes(outer: Variant, inner: Variant): boolean {
  const last = outer.at(-1);
  // `*` and `/*`.
  if (outer.length <= 2 && last?.kind === "wildcard" && !last.named) return true;
  if (outer[0]?.kind === "wildcard" || inner[0]?.kind === "wildcard") return isSame(outer, inner);
  const [outers, inners] = [segmentsOf(outer), segmentsOf(inner)];
  for (const [at, segment] of outers.entries()) {
    const other = inners[at];
    if (!other) return false;
    if (at === outers.length - 1 && tailIncludes(segment, other)) return true;
    if (!segmentIncludes(segment, other)) return false;
  }
  return outers.length === inners.length;
}

/** Whether every path of `inner` is surely a path of one of `outers`, case and a final slash aside. */
export function includesPaths(outers: readonly Pattern[], inner: Pattern): boolean {
  return variantsOf(inner).every((variant) =>
    outers.some((outer) => variantsOf(outer).some((wider) => variantIncludes(wider, variant))),
  );
}

function variantsMayMeet(a: Variant, b: Variant): boolean {
  if (a[0]?.kind === "wildcard" || b[0]?.kind === "wildcard") return true;
  const [ones, others] = [segmentsOf(a), segmentsOf(b)];
  for (let at = 0; at < Math.max(ones.length, others.length); at++) {
    const [one, other] = [ones[at], others[at]];
    if (one?.some(spansSegments) || other?.some(spansSegments)) return true;
    if (!one || !other) return false;
    const [text, otherText] = [textOf(one), textOf(other)];
    if (text !== undefined && otherText !== undefined && text !== otherText) return false;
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
  const spell = (token: Token): string =>
    token.kind === "literal" ? token.folded : token.kind === "slash" ? "/" : "\0";
  return variantsOf(pattern).map((tokens) => tokens.map(spell).join("") || "/");
}
