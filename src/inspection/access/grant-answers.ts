import type { Grant } from "../../core/directory.js";
import { listsMethod } from "../../core/methods.js";
import { includesPaths, mayOverlap } from "../../paths/compare.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import type { Access } from "../../roles/access.js";
import { isPathResource, pathAction } from "../../roles/permissions.js";
import { WantedRoles } from "../../roles/wanted-roles.js";
import { remember } from "../../support/remember.js";
import { type Answer, depends, NO, YES } from "./answers.js";
import { grantsOf } from "./named-roles.js";

/** Answers for a permission on a path that differs from request to request. */
export class GrantAnswers {
  private readonly patterns = new Map<string, Pattern>();
  private readonly lists = new Map<Access, { index: unknown; grants: Grant[] }>();

  of(access: Access, held: readonly string[], action: string, paths: Pattern): Answer {
    const plain = new Set(held);
    const holds = ({ role }: Grant): boolean | undefined =>
      role.includes("@") ? new WantedRoles([role]).areAmong(held, {}) : plain.has(role);
    const patternOf = ({ resource }: Grant): Pattern =>
      remember(this.patterns, resource, () => compilePattern(resource));
    const grants = this.onPaths(access).filter(
      (grant) =>
        holds(grant) !== false &&
        listsMethod(grant.actions.map(pathAction), action) &&
        mayOverlap(patternOf(grant), paths),
    );
    if (includesPaths(grants.filter(holds).map(patternOf), paths, "routed")) return YES;
    return grants.length === 0
      ? NO
      : depends(...grants.map(({ role, resource }) => `the grant to ${role} on ${resource}`));
  }

  /** Listed anew whenever other grants are assumed. */
  private onPaths(access: Access): Grant[] {
    const [known, index] = [this.lists.get(access), access.live?.permissions];
    if (known && known.index === index) return known.grants;
    const grants = grantsOf(access).filter(({ resource }) => isPathResource(resource) || resource === "*");
    this.lists.set(access, { index, grants });
    return grants;
  }
}
