import { recordOfDevice } from "../../authentication/logins/login.js";
import type { Device } from "../../core/login-records.js";
import { findDevices } from "../../directory/accounts/devices.js";
import type { Fields } from "../../support/fields.js";
import type { Base } from "../base.js";
import type { Caller } from "../caller.js";
import { textIn } from "../fields.js";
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
export async function liveDevicesOf({ db, revocations }: Base, user_id: string): Promise<Device[]> {
  const devices = await findDevices(db.reader(), { user_id });
  const areLive = await Promise.all(devices.map((device) => revocations.unrevoked([recordOfDevice(device)])));
  return devices.filter((_device, at) => areLive[at]?.length);
}

export async function listDevices(
  context: Base,
  { holder, proof }: Caller,
): Promise<(DeviceView & { current: boolean })[]> {
  return (await liveDevicesOf(context, holder.id)).map((device) => ({
    ...toDeviceView(device),
    current: device.id === proof.login.id,
  }));
}

/** Another user's device is not found, like one that does not exist. */
export async function deviceIn({ db }: Base, user_id: string, body: Fields): Promise<Device> {
  const id = textIn(body, "id");
  const device = (await findDevices(db.reader(), { user_id })).find((one) => one.id === id);
  if (!device) throw rejection("not-found");
  return device;
}

export async function endDevice(
  context: Base,
  { exchange, holder, proof }: Caller,
  body: Fields,
): Promise<void> {
  const device = await deviceIn(context, holder.id, body);
  await (device.id === proof.login.id
    ? context.clear(exchange)
    : context.revocations.revokeLogin(recordOfDevice(device)));
  context.recorder.note("endLogin", exchange, device.username, proof.user);
}
