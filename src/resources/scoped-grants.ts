import { or } from "../core/formula.js";
import { parseScopedRole } from "../core/scopes.js";
import type { Access } from "../roles/access.js";
import { grantsOf } from "../roles/grants.js";
import { WantedRoles } from "../roles/wanted-roles.js";
import type { Fields } from "../support/fields.js";
import type { Field, Where } from "./field-tests.js";
import type { RecordRead } from "./record-reads.js";
import { holdsRole } from "./role-tests.js";
import type { ResourceRule } from "./rule.js";

/** Every record, none, or those in some scopes. Each is written as a role, so that it matches as a held one does. */
export type Reach = boolean | readonly string[];

const asRole = (scope: string): string => `granted@${scope}`;

/** A grant to `editor@orgs/7` reaches only the records that the scopes in a resource's rules place in `orgs/7`. */
export class ScopedGrants {
  /** The fields that place a record in a scope. */
  readonly reads: readonly RecordRead[];
  private readonly templates: readonly string[];
  private readonly wanted: WantedRoles;

  constructor(
    private readonly resource: string,
    private readonly rules: readonly ResourceRule[],
  ) {
    this.reads = rules.flatMap(({ reads }) => reads.filter(({ scope }) => scope !== undefined));
    this.templates = [...new Set(this.reads.map(({ scope = "" }) => asRole(scope)))];
    this.wanted = new WantedRoles(this.templates);
  }

  reachOf(access: Access, held: readonly string[], action: string): Reach {
    if (!access.grants(held, action, this.resource)) return false;
    const plain = held.filter((role) => !parseScopedRole(role));
    if (this.rules.length === 0 || access.grants(plain, action, this.resource)) return true;
    const scopes = grantsOf(access).flatMap(({ role, resource, actions }) => {
      const isAbout =
        (resource === this.resource || resource === "*") &&
        [...actions].some((one) => one === action || one === "*");
      const scoped = isAbout && new WantedRoles([role]).areAmong(held, {}) && parseScopedRole(role);
      return scoped ? [scoped.scope.join("/")] : [];
    });
    return scopes.includes("") || scopes.map(asRole);
  }

  covers(reach: Reach, item: Fields): boolean {
    return typeof reach === "boolean" ? reach : this.wanted.areAmong(reach, item, undefined, true) === true;
  }

  recordsIn(reach: Reach, record: Field): Where {
    if (typeof reach === "boolean") return reach;
    const item = record.askedBy(`a grant on "${this.resource}"`);
    return or(this.templates.map((template) => holdsRole(reach, template, item).yes));
  }
}
