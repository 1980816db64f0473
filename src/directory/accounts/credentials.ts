import { ALL_TABLES, type Kind } from "../storage/records.js";
import type { Transaction } from "../storage/storage.js";
import { PENDING, removeSecrets } from "./secrets.js";

/** Ends what someone who knew the old password could have kept: devices, API keys and open links. */
export async function removeCredentials(db: Transaction, user_id: string): Promise<void> {
  await db.remove("devices", { user_id });
  await db.remove("api_keys", { user_id });
  await removeSecrets(db, user_id, PENDING);
}

/** Removes every record that names the user. Gives the kinds of which there were any. */
export async function removeRecordsOf(db: Transaction, id: string): Promise<Set<Kind>> {
  const found = new Set<Kind>();
  for (const [kind, { user }] of ALL_TABLES)
    if (user && (await db.remove(kind, { [user]: id })) > 0) found.add(kind);
  return found;
}
