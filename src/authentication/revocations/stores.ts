import type { DirectoryMemory } from "../../core/directory.js";
import type { Realm } from "../../core/realm.js";
import type { RevocationStore } from "../../core/revocations.js";
import { LoggedRevocations } from "../../state/logged-revocations.js";
import { MemoryRevocations } from "../../state/memory-revocations.js";
import { RevocationFile } from "../../state/revocation-file.js";
import { digest } from "../logins/digests.js";
import type { AuthenticationOptions } from "../options.js";

/** What tells this app's file from those of the machine's others: whatever makes its tokens last beyond a restart. */
function fileNamesOf(
  { trustedIssuers = [] }: AuthenticationOptions<unknown>,
  { keyIds, hasRandomKey }: Realm,
): string[] {
  // The random key stands first twice, as the one that signs and the one that verifies.
  const lasting = [...new Set(keyIds)].slice(hasRandomKey ? 1 : 0);
  const providers =
    lasting.length > 0 ? [] : trustedIssuers.map(({ issuer, audience }) => digest(issuer, audience));
  return [...lasting, ...providers];
}

/** The most durable place that the app has. */
export function revocationStoreFor(
  options: AuthenticationOptions<unknown>,
  realm: Realm,
  directory: DirectoryMemory | undefined,
  redis: RevocationStore | undefined,
): RevocationStore {
  if (directory) return redis ?? new MemoryRevocations();
  if (redis) return redis;
  // Parallel tests share a key, and must not end each other's logins.
  const names = process.env.NODE_ENV === "test" ? [] : fileNamesOf(options, realm);
  return names.length > 0 ? new LoggedRevocations(new RevocationFile(names)) : new MemoryRevocations();
}
