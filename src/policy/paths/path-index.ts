import type { Pattern, Token } from "./pattern.js";

/** A tree of segments. It only narrows the search: what it finds has still to be matched. */
class Branch {
  /** Children for a segment of fixed text. */
  fixed: Map<string, Branch> | undefined;
  /** Children for a segment with a capture, by the text before the capture: "" for `:id`, "v" for `v:n`. */
  prefixed: Map<string, Branch> | undefined;
  prefixLengths: number[] | undefined;
  /** Entries whose pattern ends here. */
  ending: number[] | undefined;
  /** Entries whose pattern may take any number of further segments. */
  open: number[] | undefined;

  child(text: string, isPrefix: boolean): Branch {
    const children = (isPrefix ? this.prefixed : this.fixed) ?? new Map<string, Branch>();
    const child = children.get(text) ?? new Branch();
    children.set(text, child);
    if (!isPrefix) this.fixed = children;
    else {
      this.prefixed = children;
      this.prefixLengths = [...new Set([...(this.prefixLengths ?? []), text.length])];
    }
    return child;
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
    const [first] = segment;
    const prefix = first?.kind === "literal" ? first.folded : "";
    branch = branch.child(prefix, segment.length > 1 || prefix === "");
    isOpen = segment.some(spansSegments);
  }
  const list = isOpen ? "open" : "ending";
  if (branch[list]) branch[list].push(entry);
  else branch[list] = [entry];
}

/** `slash` is where the next segment's slash stands, or the end of the key. */
function search(branch: Branch, key: string, slash: number, found: number[]): void {
  if (branch.open) for (const entry of branch.open) found.push(entry);
  if (branch.ending && slash >= key.length - 1) for (const entry of branch.ending) found.push(entry);
  if (slash >= key.length) return;
  const next = key.indexOf("/", slash + 1);
  const end = next === -1 ? key.length : next;
  const fixed = branch.fixed?.get(key.slice(slash + 1, end));
  if (fixed) search(fixed, key, end, found);
  if (!branch.prefixLengths) return;
  for (const length of branch.prefixLengths) {
    const prefixed = length < end - slash && branch.prefixed?.get(key.slice(slash + 1, slash + 1 + length));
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
      const root = this.roots.get(name) ?? new Branch();
      this.roots.set(name, root);
      for (const tokens of pattern.variants) addVariant(root, tokens, entry);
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
