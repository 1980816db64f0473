import type { Context } from "./context.js";
import type { Holder, Step } from "./holders/holder.js";

/**
 * Sets a password, and ends the logins both before and after. Before, since the app's table cannot take the change
 * back if a store then fails. After, for a login that the old password has begun meanwhile.
 */
export async function replacePassword(context: Context, holder: Holder, passwordHash: string): Promise<Step> {
  await context.revocations.revokeById(holder.id);
  const step = await context.holders.setPassword(holder, passwordHash);
  await context.revocations.revokeById(holder.id);
  return step;
}
