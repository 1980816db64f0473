import { foldId, isInMixedCase } from "../core/hex-ids.js";
import { idText } from "../core/ids.js";
import type { Budget } from "../core/rights.js";
import { UNREADABLE_ROLE } from "../core/roles.js";
import { isScopeSegment, parseScopedRole, type RoleScope } from "../core/scopes.js";
import { remember } from "../support/remember.js";
import { heldScopes } from "./held-scopes.js";

const ROLES_A_STEP = 8;
const STEPS_A_SEGMENT = 4;

export const paramOf = (segment: string): string | undefined => /^:(.+)/.exec(segment)?.[1];

/** The parameters that a role such as `admin@orgs/:org` needs. */
export function scopeParams(role: string): string[] {
  return parseScopedRole(role)?.scope.flatMap((segment) => paramOf(segment) ?? []) ?? [];
}

function fill(scope: RoleScope, params: object): RoleScope | undefined {
  const filled = scope.map((segment) => {
    const name = paramOf(segment);
    return name === undefined ? foldId(segment) : (idText(Reflect.get(params, name)) ?? "");
  });
  return filled.every(isScopeSegment) ? filled : undefined;
}

const foldUnlessMixed = (id: string): string => (isInMixedCase(id) ? id : foldId(id));

/** Roles of which one is enough. A plain role and a scoped one never stand in for each other. */
export class WantedRoles {
  private readonly plain = new Set<string>();
  /** The scopes that are wanted, by role. */
  private scoped: Map<string, RoleScope[]> | undefined;

  constructor(roles: Iterable<string> = []) {
    for (const role of roles) this.add(role);
  }

  add(role: string): void {
    const scoped = parseScopedRole(role);
    if (!scoped) {
      this.plain.add(role);
      return;
    }
    this.scoped ??= new Map();
    remember(this.scoped, scoped.name, () => []).push(scoped.scope);
  }

  /** Undoes one `add`. */
  delete(role: string): void {
    const scoped = parseScopedRole(role);
    if (!scoped) {
      this.plain.delete(role);
      return;
    }
    const scopes = this.scoped?.get(scoped.name) ?? [];
    const at = scopes.findIndex((scope) => scope.join("/") === scoped.scope.join("/"));
    if (at !== -1) scopes.splice(at, 1);
  }

  get hasScopes(): boolean {
    return this.scoped !== undefined;
  }

  /**
   * Gives `undefined` when it hangs on a role that cannot be read, or on a parameter that is no one segment. If the
   * parameters are a record's fields, so it does for an id in mixed case, which no filter could find.
   */
  areAmong(held: readonly string[], params: object, budget?: Budget, isRecord = false): boolean | undefined {
    budget?.spend(held.length / ROLES_A_STEP);
    if (held.some((role) => this.plain.has(role))) return true;
    let answer: false | undefined =
      held.includes(UNREADABLE_ROLE) && (this.scoped || this.plain.size > 0) ? undefined : false;
    if (!this.scoped) return answer;
    const scopes = heldScopes(held);
    for (const name of (scopes.size < this.scoped.size ? scopes : this.scoped).keys()) {
      budget?.spend(1);
      const tree = scopes.get(name);
      for (const template of (tree && this.scoped.get(name)) ?? []) {
        budget?.spend(template.length * STEPS_A_SEGMENT);
        const wanted = fill(template, params);
        if (!wanted) answer = undefined;
        else if (tree?.covers(wanted.map(isRecord ? foldUnlessMixed : foldId))) return true;
        else if (isRecord && wanted.some(isInMixedCase) && tree?.covers(wanted.map(foldId)))
          answer = undefined;
      }
    }
    return answer;
  }
}

/** Whom a rule is about. */
export interface Audience {
  /** As the file lists them. */
  readonly names: readonly string[];
  readonly anonymous: boolean;
  readonly authenticated: boolean;
  readonly roles: WantedRoles;
}
