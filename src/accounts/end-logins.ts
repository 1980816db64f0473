import { findDevices } from "../directory/accounts/devices.js";
import type { Base } from "./base.js";
import type { Context } from "./context.js";
import type { Holder, Step } from "./holders/holder.js";

/**
 * Ends a user's logins, and leaves the API keys. A login stands under the name that began it, and an app's `validate`
 * may take several for one user. So it ends them under each name that is known, with `more`, and gives those names.
 */
export async function endLoginsOf(
  { db, steps, internals }: Base,
  { id, username, address }: Holder,
  more: readonly string[] = [],
): Promise<string[]> {
  const devices = await findDevices(db.reader(), { user_id: id });
  // The directory's logins stand under the id alone, and an address may be another account's id.
  const aliases = internals.accountsAreLogins || address === undefined ? [] : [address];
  const names = [...new Set([username, ...aliases, ...more, ...devices.map((device) => device.username)])];
  await Promise.all(names.map((name) => steps.endLogins(name)));
  return names;
}

/**
 * Sets a password, and ends the logins both before and after. Before, since the app's table cannot take the change
 * back if a store then fails. After, for a login that the old password has begun meanwhile.
 */
export async function replacePassword(
  context: Context,
  holder: Holder,
  passwordHash: string,
  more: readonly string[] = [],
): Promise<Step> {
  const names = await endLoginsOf(context, holder, more);
  const step = await context.holders.setPassword(holder, passwordHash);
  await endLoginsOf(context, holder, names);
  return step;
}
