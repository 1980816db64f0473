import type { Grant } from "../../core/directory.js";
import { badOption } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { DirectoryInternals } from "../../directory/internals.js";
import type { Directory } from "../../directory/types.js";
import { isPathResource, pathAction } from "../../roles/permissions.js";
import { calledBack } from "../shared/called-back.js";
import { literalPattern } from "../shared/paths.js";
import type { Id } from "./backend.js";
import type { Allowance, NameList, Store } from "./store.js";

/** To acl a resource is only text. Written as it is, it could be a pattern to cansec's own guards. */
const stored = (resource: string): string => (isPathResource(resource) ? literalPattern(resource) : resource);

/** Nothing for a grant on a pattern, which acl cannot name. */
function resourceOf({ resource }: Grant): string[] {
  const text = isPathResource(resource) ? resource.replace(/\\(.)/g, "$1") : resource;
  return resource !== "*" && stored(text) === resource ? [text] : [];
}

/** A role's parents are the roles that it includes. Questions are answered from the directory's memory. */
export class DirectoryStore implements Store {
  /** The manual waits for no change, and expects each call to see those before it. */
  private lastChange: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly directory: Directory,
    private readonly internals: DirectoryInternals,
  ) {}

  /** On a path the directory knows one case of an HTTP method, and acl's middleware asks in the lower. */
  spell(permission: string, resource: string): string {
    const lower = permission.toLowerCase();
    return isPathResource(resource) && pathAction(lower) !== lower ? lower : permission;
  }

  assign(user: Id, roles: NameList): Promise<void> {
    return this.inOrder(() => this.directory.assign(user, roles));
  }

  unassign(user: Id, roles: NameList): Promise<void> {
    return this.inOrder(() => this.directory.unassign(user, roles));
  }

  addParents(role: string, parents: NameList): Promise<void> {
    return this.inOrder(() => this.directory.include(role, parents));
  }

  removeParents(role: string, parents: NameList | undefined): Promise<void> {
    return this.inOrder(async () => {
      const { inclusions } = await this.latest(role);
      await this.directory.exclude(role, parents ?? inclusions.get(role) ?? []);
    });
  }

  allow(allowances: readonly Allowance[]): Promise<void> {
    return this.inOrder(async () => {
      if (allowances.some(({ resources }) => resources.includes("*")))
        throw badOption(
          `to a directory, the resource "*" is every resource. For that, use directory.grant().`,
        );
      for (const { roles, resources, permissions } of allowances)
        for (const role of roles) await this.directory.grant(role, permissions, resources.map(stored));
    });
  }

  disallow(role: string, resources: NameList, permissions: NameList | undefined): Promise<void> {
    return this.inOrder(async () => {
      const places = new Set(resources.map(stored));
      const held = permissions ? [] : (await this.latest(role)).grantsOf(role);
      const all = new Set(held.flatMap(({ resource, actions }) => (places.has(resource) ? actions : [])));
      await this.directory.revoke(role, permissions ?? [...all], [...places]);
    });
  }

  removeRole(role: string): Promise<void> {
    return this.inOrder(() => this.directory.removeRole(role));
  }

  removeResource(resource: string): Promise<void> {
    return this.inOrder(() => this.directory.removeResource(stored(resource)));
  }

  async rolesOf(user: Id): Promise<string[]> {
    await this.earlierChanges();
    return [...(await this.internals.assignedTo(user))];
  }

  async usersOf(role: string): Promise<Id[]> {
    await this.earlierChanges();
    const users: Id[] = [];
    let after: string | undefined;
    do {
      const page = await this.directory.listUsers({ role, after, limit: DIRECTORY_LIMITS.mostPageItems });
      users.push(...page.items.map(({ id }) => id));
      after = page.next;
    } while (after);
    return users;
  }

  async lineage(roles: NameList): Promise<NameList> {
    await this.earlierChanges();
    const { inclusions } = await this.internals.definitions();
    const reached = new Set(roles);
    for (const role of reached) for (const parent of inclusions.get(role) ?? []) reached.add(parent);
    return [...reached];
  }

  async resourcesOf(roles: NameList): Promise<string[]> {
    return [...new Set((await this.grantsOf(roles)).flatMap(resourceOf))];
  }

  async permissionsOf(roles: NameList, resource: string): Promise<string[]> {
    const wanted = stored(resource);
    const grants = (await this.grantsOf(roles)).filter((grant) => grant.resource === wanted);
    return [
      ...new Set(grants.flatMap(({ actions }) => actions.map((action) => this.spell(action, resource)))),
    ];
  }

  private async grantsOf(roles: NameList): Promise<Grant[]> {
    const definitions = await this.internals.definitions();
    return roles.flatMap((role) => definitions.grantsOf(role));
  }

  /** "All" must cover what another server added a moment ago. After any change, even an empty one, memory is current. */
  private async latest(role: string): ReturnType<DirectoryInternals["definitions"]> {
    await this.directory.exclude(role, []);
    return this.internals.definitions();
  }

  private async inOrder(change: () => Promise<unknown>): Promise<void> {
    const done = this.lastChange.then(change);
    this.lastChange = done.catch(() => {});
    await done;
  }

  private earlierChanges(): Promise<void> {
    return calledBack("the directory", (done) => this.lastChange.then(() => done()));
  }
}
