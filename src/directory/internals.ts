import { isObject } from "../support/fields.js";
import type { AccountStore } from "./accounts/store.js";
import type { Terms } from "./changes/writer.js";
import type { StoredDefinitions } from "./memory/definitions.js";
import type { DirectoryChanges } from "./types.js";

/** What the console, the command and compat/acl need of a directory besides its public members. */
export interface DirectoryInternals {
  /** The schema's version when the directory was opened (0 for no tables), and now. */
  readonly schema: { readonly found: number; readonly current: number };
  readonly accounts: AccountStore;
  /** The changes, with an actor, and refused inside their transaction if they leave `keep.roles` no holder. */
  changes(terms: Terms): DirectoryChanges;
  /** The inclusions and grants in memory. It rejects where they are too old to decide by. */
  definitions(): Promise<Pick<StoredDefinitions, "inclusions" | "grants" | "grantsOf">>;
  /** From memory: a user's roles without what they include. For a role's users there is `listUsers({ role })`. */
  assignedTo(userId: unknown): Promise<readonly string[]>;
}

export const INTERNALS = Symbol.for("cansec.directoryInternals");

/** Gives `undefined` for anything that `openDirectory()` did not make. */
export function directoryInternalsOf(directory: unknown): DirectoryInternals | undefined {
  return isObject(directory)
    ? (Reflect.get(directory, INTERNALS) as DirectoryInternals | undefined)
    : undefined;
}
