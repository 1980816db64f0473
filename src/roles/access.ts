import type { Rights } from "../core/rights.js";
import type { Routing } from "../core/routing.js";
import { routingOfText } from "../paths/readings.js";
import { Hierarchy, type Inclusions } from "./hierarchy.js";
import { type Grant, isPathResource, Permissions } from "./permissions.js";
import { WantedRoles } from "./wanted-roles.js";

/** What `roles` and `permissions` say, wherever they were written. */
export interface Definitions {
  readonly inclusions: Inclusions;
  readonly grants: readonly Grant[];
}

export const NO_DEFINITIONS: Definitions = { inclusions: new Map(), grants: [] };

/** The one role model behind every guard, rule and `can`. */
export class Access implements Rights {
  private readonly hierarchy: Hierarchy;
  private readonly permissions: Permissions;

  constructor(
    readonly definitions: Definitions,
    private readonly ownRoles: (user: unknown) => readonly string[],
  ) {
    this.hierarchy = new Hierarchy(definitions.inclusions);
    this.permissions = new Permissions(definitions.grants);
  }

  /** For the same users, under other definitions. */
  under(definitions: Definitions): Access {
    return definitions === this.definitions ? this : new Access(definitions, this.ownRoles);
  }

  /** A user's own roles, and all that those include. */
  rolesOf(user: unknown): readonly string[] {
    return user ? this.hierarchy.expand(this.ownRoles(user)) : [];
  }

  hasRole(user: unknown, role: string, params: object): boolean | undefined {
    return new WantedRoles([role]).areAmong(this.rolesOf(user), params);
  }

  /** A resource that starts with `/` is a path, read as Express would with its default settings. */
  can(user: unknown, action: string, resource: string): boolean {
    if (typeof action !== "string" || typeof resource !== "string" || !action || !resource) return false;
    if (isPathResource(resource)) return this.canReach(user, action, routingOfText(resource));
    return this.permissions.allowName(this.rolesOf(user), action, resource);
  }

  canReach(user: unknown, action: string, routing: Routing): boolean {
    return this.permissions.allowPath(this.rolesOf(user), action, routing);
  }
}
