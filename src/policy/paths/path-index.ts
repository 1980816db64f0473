import { remember } from "../../core/remember.js";
import type { Pattern, Token } from "./pattern.js";

/** A lone entry stands for itself. With thousands of rules, each object visited is a cache miss. */
type Entries = number | number[] | undefined;

/** A tree of segments. It only narrows the search: what it finds has still to be matched. */
class Branch {
  /** Children for a segment of fixed text. */
  fixed: Map<string, Branch> | undefined;
  /** The child for a segment that starts with a capture. */
  captured: Branch | undefined;
  /** Children for a segment such as `v:n`, by the length of the text before the capture, then by that text. */
  prefixed: Map<number, Map<string, Branch>> | undefined;
  /** Entries whose pattern ends here. */
  ending: Entries;
  /** Entries whose pattern may take any number of further segments. */
  open: Entries;

  child([first, second]: readonly Token[]): Branch {
    if (first?.kind !== "literal") {
      this.captured ??= new Branch();
      return this.captured;
    }
    if (!second) {
      this.fixed ??= new Map();
      return remember(this.fixed, first.folded, () => new Branch());
    }
    this.prefixed ??= new Map();
    const children = remember(this.prefixed, first.folded.length, () => new Map<string, Branch>());
    return remember(children, first.folded, () => new Branch());
  }
}

function spansSegments(token: Token): boolean {
  return token.kind === "wildcard" || (token.kind === "param" && token.constraint?.takesSlash === true);
}

function segmentsOf(tokens: readonly Token[]): Token[][] {
  const segments: Token[][] = [];
  for (const token of tokens) {
    if (token.kind === "slash") segments.push([]);
    else segments.at(-1)?.push(token);
  }
  return segments.filter((segment) => segment.length > 0);
}

function addVariant(root: Branch, tokens: readonly Token[], entry: number): void {
  let branch = root;
  let isOpen = tokens[0]?.kind === "wildcard";
  for (const segment of segmentsOf(tokens)) {
    if (isOpen) break;
    branch = branch.child(segment);
    isOpen = segment.some(spansSegments);
  }
  const list = isOpen ? "open" : "ending";
  const entries = branch[list];
  if (Array.isArray(entries)) entries.push(entry);
  else branch[list] = entries === undefined ? entry : [entries, entry];
}

function gather(entries: Entries, found: number[]): void {
  if (typeof entries === "number") found.push(entries);
  else if (entries) for (const entry of entries) found.push(entry);
}

/** `slash` is where the next segment's slash stands, or the end of the key. */
function search(branch: Branch, key: string, slash: number, found: number[]): void {
  gather(branch.open, found);
  if (slash >= key.length - 1) gather(branch.ending, found);
  if (slash >= key.length) return;
  const next = key.indexOf("/", slash + 1);
  const end = next === -1 ? key.length : next;
  const fixed = branch.fixed?.get(key.slice(slash + 1, end));
  if (fixed) search(fixed, key, end, found);
  if (branch.captured) search(branch.captured, key, end, found);
  if (!branch.prefixed) return;
  for (const [length, children] of branch.prefixed) {
    const prefixed = length < end - slash && children.get(key.slice(slash + 1, slash + 1 + length));
    if (prefixed) search(prefixed, key, end, found);
  }
}

/** Finds the rules that may apply to a request, in a time that does not grow with their number. */
export class PathIndex {
  private readonly roots = new Map<string, Branch>();

  /** `method` is in upper case, or `*`. */
  add(method: string, pattern: Pattern, entry: number): void {
    // A GET route answers HEAD too.
    for (const name of method === "GET" ? ["GET", "HEAD"] : [method]) {
      const root = remember(this.roots, name, () => new Branch());
      for (const tokens of [pattern.tokens, ...(pattern.alternatives ?? [])]) addVariant(root, tokens, entry);
    }
  }

  /** The entries in rising order, each once. */
  find(method: string, keys: readonly string[]): number[] {
    const found: number[] = [];
    const [own, any] = [this.roots.get(method), this.roots.get("*")];
    for (const key of keys) {
      if (own) search(own, key, 0, found);
      if (any) search(any, key, 0, found);
    }
    return found.length > 1 ? [...new Set(found)].sort((a, b) => a - b) : found;
  }
}
