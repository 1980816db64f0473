import type { Id } from "./backend.js";

export type NameList = readonly string[];

export interface Allowance {
  readonly roles: NameList;
  readonly resources: NameList;
  readonly permissions: NameList;
}

/** What an Acl needs of the place where its data lives. Only `lineage` follows the hierarchy. */
export interface Store {
  /** The form in which `permissionsOf` gives this permission. */
  spell(permission: string, resource: string): string;

  assign(user: Id, roles: NameList): Promise<void>;
  unassign(user: Id, roles: NameList): Promise<void>;
  addParents(role: string, parents: NameList): Promise<void>;
  /** With no list, all of them. */
  removeParents(role: string, parents: NameList | undefined): Promise<void>;
  allow(allowances: readonly Allowance[]): Promise<void>;
  /** With no list, every permission. */
  disallow(role: string, resources: NameList, permissions: NameList | undefined): Promise<void>;
  removeRole(role: string): Promise<void>;
  removeResource(resource: string): Promise<void>;

  rolesOf(user: Id): Promise<string[]>;
  usersOf(role: string): Promise<Id[]>;
  /** The roles and all their ancestors, each once. */
  lineage(roles: NameList): Promise<NameList>;
  resourcesOf(roles: NameList): Promise<string[]>;
  permissionsOf(roles: NameList, resource: string): Promise<string[]>;
}
