import type { DirectoryMemory } from "../../core/directory.js";
import type { Realm } from "../../core/realm.js";
import type { RevocationStore } from "../../core/revocations.js";
import { MemoryRevocations } from "../../state/memory-revocations.js";
import type { AuthenticationOptions } from "../options.js";

/** The most durable place that the app has. */
export function revocationStoreFor(
  _options: AuthenticationOptions<unknown>,
  _realm: Realm,
  _directory: DirectoryMemory | undefined,
  redis: RevocationStore | undefined,
): RevocationStore {
  return redis ?? new MemoryRevocations();
}
