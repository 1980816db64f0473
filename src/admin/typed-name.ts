import type { Instance } from "../accounts/instance.js";
import { faultOf } from "../directory/names.js";

/** Whether the directory has an account with exactly this id, and users log in with those. */
async function isAccountId({ db, accountsAreLogins }: Instance, user_id: string): Promise<boolean> {
  if (!accountsAreLogins || faultOf(user_id, "user id")) return false;
  return (await db.reader().find("accounts", { where: { user_id }, fields: ["user_id"] })).length > 0;
}

/** The name without the spaces around it, unless an account has just what was typed for its id. Phones put a space after a word. */
export async function usernameOf(settings: Instance, typed: string): Promise<string> {
  const plain = typed.trim();
  return plain === typed || (await isAccountId(settings, typed)) ? typed : plain;
}
