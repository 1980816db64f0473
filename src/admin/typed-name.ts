import type { Base } from "../accounts/base.js";
import { faultOf } from "../directory/names.js";

/** Whether the directory has an account with exactly this id, and users log in with those. */
async function isAccountId({ db, internals }: Base, user_id: string): Promise<boolean> {
  if (!internals.accountsAreLogins || faultOf(user_id, "user id")) return false;
  return (await db.reader().find("accounts", { where: { user_id }, fields: ["user_id"] })).length > 0;
}

/** The name without the spaces around it, unless an account has just what was typed for its id. Phones put a space after a word. */
export async function usernameOf(base: Base, typed: string): Promise<string> {
  const plain = typed.trim();
  return plain === typed || (await isAccountId(base, typed)) ? typed : plain;
}
