import { recordOfDevice } from "../../authentication/logins/login.js";
import type { Device } from "../../core/login-records.js";
import { findDevices } from "../../directory/accounts/devices.js";
import type { Instance } from "../instance.js";
import { rejection } from "../rejections.js";

export interface DeviceView {
  id: string;
  createdAt: Date;
  address: string | null;
  userAgent: string | null;
  remembered: boolean;
}

export const toDeviceView = ({ id, created, address, userAgent, refresh }: Device): DeviceView => ({
  id,
  createdAt: new Date(created),
  address: address ?? null,
  userAgent: userAgent ?? null,
  remembered: refresh !== undefined,
});

/** Those that would still be admitted. A login can end in ways that the directory does not hear of, such as its age. */
export async function unrevokedDevicesOf({ db, revocations }: Instance, user_id: string): Promise<Device[]> {
  const devices = await findDevices(db.reader(), { user_id });
  const unrevoked = await Promise.all(
    devices.map((device) => revocations.unrevoked([recordOfDevice(device)])),
  );
  return devices.filter((_device, at) => unrevoked[at]?.length);
}

/** Another user's device is not found, like one that does not exist. */
export async function findDevice({ db }: Instance, user_id: string, id: string): Promise<Device> {
  const device = (await findDevices(db.reader(), { user_id })).find((one) => one.id === id);
  if (!device) throw rejection("not-found");
  return device;
}
