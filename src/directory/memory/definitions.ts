import type { Grant, Inclusions, LiveDefinitions } from "../../core/directory.js";
import { TextFault } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { Permissions } from "../../roles/permissions.js";
import { remember } from "../../support/remember.js";
import { type Warn, warn } from "../../support/warnings.js";
import { quoted } from "../errors.js";
import type { Steps } from "../pacing.js";
import { findAll, findBatches } from "../storage/bulk.js";
import type { Reader } from "../storage/storage.js";
import type { Changes } from "./change-feed.js";

type GrantsByRole = Map<string, readonly Grant[]>;

export async function readInclusions(db: Reader): Promise<Map<string, string[]>> {
  const inclusions = new Map<string, string[]>();
  for (const { role, included } of await findAll(db, "inclusions"))
    remember(inclusions, role, () => []).push(included);
  return inclusions;
}

/** Those of some roles, or of all. A role that was asked for has a list, even an empty one. */
export async function readGrants(db: Reader, roles?: readonly string[]): Promise<GrantsByRole> {
  const grants = new Map<string, Grant[]>(roles?.map((role) => [role, []]));
  if (roles?.length === 0) return grants;
  for await (const batch of findBatches(db, "grants", { role: roles }))
    for (const { role, resource, action } of batch)
      remember(grants, role, () => []).push({ role, resource, actions: [action] });
  return grants;
}

function tryToAdd(permissions: Permissions, grant: Grant, report: Warn): boolean {
  try {
    permissions.add(grant);
    return true;
  } catch (error) {
    if (!(error instanceof TextFault)) throw error;
    report(`The directory's grant on ${quoted(grant.resource)} permits nothing. ${error.message}`);
    return false;
  }
}

/** The resources on which two lists of one role's grants differ. */
function* differences(before: readonly Grant[], after: readonly Grant[]): Steps<Set<string>> {
  const unmatched = new Map<string, string>();
  for (const grants of [before, after]) {
    for (const { resource, actions } of grants) {
      // Names hold no NUL.
      const key = `${resource}\0${actions[0]}`;
      if (!unmatched.delete(key)) unmatched.set(key, resource);
      yield;
    }
  }
  return new Set(unmatched.values());
}

/** The directory's inclusions and grants, whole. */
export class StoredDefinitions implements LiveDefinitions {
  inclusions: Inclusions = new Map();
  permissions = new Permissions();
  /** Told of a stored grant that cannot be read. */
  warn: Warn = warn;
  private byRole: GrantsByRole = new Map();
  /** The index keeps a resource whose last grant is gone, so after many removals it is made anew. */
  private removed = 0;
  private size = 0;

  grants(): Grant[] {
    return [...this.byRole.values()].flat();
  }

  /** Each has one action. */
  grantsOf(role: string): readonly Grant[] {
    return this.byRole.get(role) ?? [];
  }

  /**
   * Does the long part of taking in the grants that were read, while decisions go on by the old ones.
   * The function that it gives makes the new ones count, and is quick.
   */
  *prepare(read: GrantsByRole, { roles, removedResources }: Changes): Steps<() => void> {
    if (!roles) return yield* this.prepareIndex(read);
    const changed = new Map(read);
    const isRemoved = ({ resource }: Grant): boolean => removedResources.has(resource);
    for (const [role, grants] of removedResources.size > 0 ? this.byRole : []) {
      if (!read.has(role) && grants.some(isRemoved))
        changed.set(
          role,
          grants.filter((grant) => !isRemoved(grant)),
        );
      yield;
    }
    return (yield* this.prepareEdits(changed)) ?? (yield* this.prepareIndex(changed, this.byRole));
  }

  /** Gives nothing where the edits are too many to make in one go. */
  private *prepareEdits(changed: GrantsByRole): Steps<(() => void) | undefined> {
    const [taken, given]: [Grant[], Grant[]] = [[], []];
    for (const [role, grants] of changed) {
      // Grants on one resource may overlap, as GET and HEAD do, so they are replaced together.
      const resources = yield* differences(this.grantsOf(role), grants);
      for (const grant of this.grantsOf(role)) if (resources.has(grant.resource)) taken.push(grant);
      for (const grant of grants) if (resources.has(grant.resource)) given.push(grant);
      if (taken.length + given.length > DIRECTORY_LIMITS.editedGrants) return undefined;
    }
    const removed = this.removed + Math.max(0, taken.length - given.length);
    if (removed > this.size + given.length - taken.length) return undefined;
    return () => {
      for (const grant of taken) this.permissions.remove(grant);
      const faulty = new Set(given.filter((grant) => !tryToAdd(this.permissions, grant, this.warn)));
      for (const [role, grants] of changed) {
        const sound = faulty.size > 0 ? grants.filter((grant) => !faulty.has(grant)) : grants;
        if (sound.length > 0) this.byRole.set(role, sound);
        else this.byRole.delete(role);
      }
      this.removed = removed;
      this.size += given.length - faulty.size - taken.length;
    };
  }

  /** Builds a new index beside the one in use. A role that is not in `changed` keeps what it has in `kept`. */
  private *prepareIndex(changed: GrantsByRole, kept: GrantsByRole = new Map()): Steps<() => void> {
    const [permissions, byRole] = [new Permissions(), new Map<string, Grant[]>()];
    let size = 0;
    for (const source of [kept, changed]) {
      for (const [role, grants] of source) {
        for (const grant of source === kept && changed.has(role) ? [] : grants) {
          if (tryToAdd(permissions, grant, this.warn)) {
            remember(byRole, role, () => []).push(grant);
            size++;
          }
          yield;
        }
      }
    }
    return () => {
      [this.permissions, this.byRole, this.size, this.removed] = [permissions, byRole, size, 0];
    };
  }
}
