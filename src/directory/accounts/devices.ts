import type { Device } from "../../core/login-records.js";
import type { Records } from "../storage/records.js";
import type { Reader, Transaction, Where } from "../storage/storage.js";

type Row = Records["devices"];

export const toDevice = ({ id, user_id, user_key, expires, details }: Row): Device => ({
  ...JSON.parse(details),
  id,
  userId: user_id,
  userKey: user_key,
  expires,
});

export const toDeviceRow = ({ id, userId, userKey, expires, ...details }: Device): Row => ({
  id,
  user_id: userId,
  user_key: userKey,
  expires,
  details: JSON.stringify(details),
});

/** Those that have not expired, newest first. */
export async function findDevices(db: Reader, where: Where<"devices">): Promise<Device[]> {
  return (await db.find("devices", { where }))
    .filter(({ expires }) => expires > Date.now())
    .map(toDevice)
    .sort((one, other) => other.created - one.created);
}

export async function saveDevice(db: Transaction, device: Device): Promise<void> {
  await db.remove("devices", { id: device.id });
  await db.insert("devices", [toDeviceRow(device)]);
}
