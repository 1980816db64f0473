import type { Id } from "./backend.js";

export type Names = readonly string[];

export interface Allowance {
  readonly roles: Names;
  readonly resources: Names;
  readonly permissions: Names;
}

/** What an Acl needs of the place where its data lives. Only `lineage` follows the hierarchy. */
export interface Store {
  /** The form in which `permissionsOf` gives this permission. */
  spell(permission: string, resource: string): string;

  assign(user: Id, roles: Names): Promise<void>;
  unassign(user: Id, roles: Names): Promise<void>;
  addParents(role: string, parents: Names): Promise<void>;
  /** With no list, all of them. */
  removeParents(role: string, parents: Names | undefined): Promise<void>;
  allow(allowances: readonly Allowance[]): Promise<void>;
  /** With no list, every permission. */
  disallow(role: string, resources: Names, permissions: Names | undefined): Promise<void>;
  removeRole(role: string): Promise<void>;
  removeResource(resource: string): Promise<void>;

  rolesOf(user: Id): Promise<string[]>;
  usersOf(role: string): Promise<Id[]>;
  /** The roles and all their ancestors, each once. */
  lineage(roles: Names): Promise<Names>;
  resourcesOf(roles: Names): Promise<string[]>;
  permissionsOf(roles: Names, resource: string): Promise<string[]>;
}
