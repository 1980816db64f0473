import type { Grant } from "../../core/directory.js";
import { CLI_LIMITS } from "../../core/limits.js";
import { listsMethod } from "../../core/methods.js";
import { includesPaths, mayOverlap } from "../../paths/compare.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import type { Access } from "../../roles/access.js";
import { grantsOf } from "../../roles/grants.js";
import { isPathResource, pathAction } from "../../roles/permissions.js";
import { WantedRoles } from "../../roles/wanted-roles.js";
import { remember } from "../../support/remember.js";
import { type Answer, depends, NO, YES } from "./answers.js";

/** Answers for a permission on a path that differs from request to request. */
export class GrantAnswers {
  private readonly patterns = new Map<string, Pattern>();
  private readonly lists = new Map<Access, { index: unknown; grants: Grant[] }>();
  /** One caller is asked about many times in a row. */
  private held: { list?: readonly string[]; set: Set<string> } = { set: new Set() };

  of(access: Access, held: readonly string[], action: string, paths: Pattern): Answer {
    if (held !== this.held.list) this.held = { list: held, set: new Set(held) };
    const holds = ({ role }: Grant): boolean | undefined =>
      role.includes("@") ? new WantedRoles([role]).areAmong(held, {}) : this.held.set.has(role);
    const patternOf = ({ resource }: Grant): Pattern =>
      remember(this.patterns, resource, () => compilePattern(resource));
    const grants = this.onPaths(access).filter(
      (grant) =>
        listsMethod(grant.actions, action) && holds(grant) !== false && mayOverlap(patternOf(grant), paths),
    );
    if (includesPaths(grants.filter(holds).map(patternOf), paths, "routed")) return YES;
    if (grants.length === 0) return NO;
    const named = grants.slice(0, CLI_LIMITS.namedGrants);
    return depends(
      ...named.map(({ role, resource }) => `the grant to ${role} on ${resource}`),
      ...(grants.length > named.length ? [`further grants, ${grants.length} in all`] : []),
    );
  }

  /** Listed anew whenever other grants are assumed. */
  private onPaths(access: Access): Grant[] {
    const [known, index] = [this.lists.get(access), access.live?.permissions];
    if (known && known.index === index) return known.grants;
    const grants = grantsOf(access)
      .filter(({ resource }) => isPathResource(resource) || resource === "*")
      .map((grant) => ({ ...grant, actions: grant.actions.map(pathAction) }));
    this.lists.set(access, { index, grants });
    return grants;
  }
}
