import type { ApiKey } from "../../core/login-records.js";
import type { Records } from "../storage/records.js";
import type { Reader, Where } from "../storage/storage.js";

export const toApiKey = ({ hash, user_id, user_key, expires, details }: Records["api_keys"]): ApiKey => ({
  ...JSON.parse(details),
  hash,
  userId: user_id,
  userKey: user_key,
  expires,
});

export const toKeyRow = ({ hash, userId, userKey, expires, ...details }: ApiKey): Records["api_keys"] => ({
  hash,
  user_id: userId,
  user_key: userKey,
  expires,
  details: JSON.stringify(details),
});

/** Those that have not expired, newest first. */
export async function findKeys(db: Reader, where: Where<"api_keys">): Promise<ApiKey[]> {
  return (await db.find("api_keys", { where }))
    .filter(({ expires }) => expires > Date.now())
    .map(toApiKey)
    .sort((one, other) => other.created - one.created);
}
