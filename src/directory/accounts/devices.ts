import type { Device } from "../../core/login-records.js";
import type { Records } from "../storage/records.js";
import type { Reader, Transaction, Where } from "../storage/storage.js";

/** Those that have not expired, newest first. */
export async function findDevices(db: Reader, where: Where<"devices">): Promise<Device[]> {
  return (await db.find("devices", { where }))
    .filter(({ expires }) => expires > Date.now())
    .map(
      ({ id, user_id, user_key, expires, details }): Device => ({
        ...JSON.parse(details),
        id,
        userId: user_id,
        userKey: user_key,
        expires,
      }),
    )
    .sort((one, other) => other.created - one.created);
}

export async function saveDevice(
  db: Transaction,
  { id, userId, userKey, expires, ...details }: Device,
): Promise<void> {
  const row: Records["devices"] = {
    id,
    user_id: userId,
    user_key: userKey,
    expires,
    details: JSON.stringify(details),
  };
  await db.remove("devices", { id });
  await db.insert("devices", [row]);
}
