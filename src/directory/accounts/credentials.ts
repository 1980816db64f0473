import type { Transaction } from "../storage/storage.js";
import { PENDING, removeSecrets } from "./secrets.js";

/** Ends what someone who knew the old password could have kept: devices, API keys and open links. */
export async function removeCredentials(db: Transaction, user_id: string): Promise<void> {
  await db.remove("devices", { user_id });
  await db.remove("api_keys", { user_id });
  await removeSecrets(db, user_id, PENDING);
}

/** Removes all that is kept about a user besides the account and the roles. Gives whether any of it would have lasted. */
export async function removeProfile(db: Transaction, user_id: string): Promise<boolean> {
  const lasting = (await db.remove("factors", { user_id })) + (await db.remove("api_keys", { user_id }));
  for (const kind of ["addresses", "devices", "last_logins"] as const) await db.remove(kind, { user_id });
  await db.remove("secrets", { owner: user_id });
  return lasting > 0;
}
