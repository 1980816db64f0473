import { remember } from "../../core/remember.js";
import { variantsOf } from "../../paths/compare.js";
import { type Pattern, segmentsOf, spansSegments, type Token } from "../../paths/pattern.js";
import { hasOddText, mayBeEmpty } from "./spellings.js";

type Segment = readonly Token[];

/** A segment's text up to its first dot or odd character. Segments of different stems share no path. */
function stemOf([first, second]: Segment): string | undefined {
  if (first?.kind !== "literal") return undefined;
  const end = first.folded.search(/[.;%\\]/);
  return (end === -1 ? !second && first.folded : first.folded.slice(0, end)) || undefined;
}

/**
 * Finds the patterns that may share a path with another, in any spelling, without looking at them all. A PathIndex
 * does that for one request. Like it, this only narrows the search.
 */
export class PatternTree<Item extends Pattern> {
  private readonly stems = new Map<string, PatternTree<Item>>();
  private others: PatternTree<Item> | undefined;
  private readonly ending: Item[] = [];
  /** Those that may meet whatever gets this far. */
  private readonly open: Item[] = [];

  constructor(items: Iterable<Item> = []) {
    for (const item of items) {
      for (const tokens of variantsOf(item)) {
        if (tokens[0]?.kind === "wildcard") this.open.push(item);
        else this.add(segmentsOf(tokens), item);
      }
    }
  }

  near(pattern: Pattern): Item[] {
    const found = new Set<Item>();
    for (const tokens of variantsOf(pattern)) {
      if (tokens[0]?.kind === "wildcard") this.gather(found);
      else this.search(segmentsOf(tokens), pattern.isFolder, found);
    }
    return [...found];
  }

  private add([segment, ...rest]: readonly Segment[], item: Item): void {
    if (!segment) return void this.ending.push(item);
    const stem = stemOf(segment);
    if (stem === undefined) this.others ??= new PatternTree();
    const child = stem === undefined ? this.others : remember(this.stems, stem, () => new PatternTree());
    const isOpen = segment.some(spansSegments) || hasOddText(segment) || mayBeEmpty(segment);
    if (isOpen || (stem !== undefined && segment.length > 1)) child?.open.push(item);
    else child?.add(rest, item);
  }

  private gather(found: Set<Item>): void {
    for (const item of [...this.open, ...this.ending]) found.add(item);
    for (const child of this.stems.values()) child.gather(found);
    this.others?.gather(found);
  }

  private search([segment, ...rest]: readonly Segment[], isFolder: boolean, found: Set<Item>): void {
    const stem = segment && stemOf(segment);
    for (const item of stem === undefined ? [...this.open, ...this.ending] : this.open) found.add(item);
    const spans = segment?.some(spansSegments);
    if (spans || isFolder || rest.length === 0) this.others?.gather(found);
    else this.others?.search(rest, isFolder, found);
    if (!segment) return;
    for (const child of stem === undefined ? this.stems.values() : [this.stems.get(stem)]) {
      if (spans) child?.gather(found);
      else child?.search(rest, isFolder, found);
    }
  }
}
