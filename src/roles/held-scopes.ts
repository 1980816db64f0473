import { foldId } from "../core/hex-ids.js";
import { parseScopedRole, type RoleScope } from "../core/scopes.js";
import { remember } from "../support/remember.js";

/** The scopes in which a user holds one role. A look-up takes no longer for there being many. */
class ScopeTree {
  private isHeld = false;
  private below: Map<string, ScopeTree> | undefined;

  add(scope: RoleScope): void {
    let tree: ScopeTree = this;
    for (const segment of scope) {
      tree.below ??= new Map();
      tree = remember(tree.below, foldId(segment), () => new ScopeTree());
    }
    tree.isHeld = true;
  }

  /** The ids in `wanted` must be folded. */
  covers(wanted: RoleScope): boolean {
    let tree: ScopeTree | undefined = this;
    for (const segment of wanted) {
      if (!tree || tree.isHeld) break;
      tree = tree.below?.get(segment);
    }
    return tree?.isHeld ?? false;
  }
}

const indexes = new WeakMap<readonly string[], ReadonlyMap<string, ScopeTree>>();

/** A user's scoped roles by name. One list is indexed once, however many questions are asked of it. */
export function heldScopes(held: readonly string[]): ReadonlyMap<string, ScopeTree> {
  const known = indexes.get(held);
  if (known) return known;
  const index = new Map<string, ScopeTree>();
  for (const role of held) {
    const scoped = parseScopedRole(role);
    if (scoped) remember(index, scoped.name, () => new ScopeTree()).add(scoped.scope);
  }
  indexes.set(held, index);
  return index;
}
