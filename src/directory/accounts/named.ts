import { parseAddress } from "../../support/address.js";
import { faultOf } from "../names.js";
import type { Records } from "../storage/records.js";
import type { Reader } from "../storage/storage.js";
import { addressOf, userAt } from "./addresses.js";

type Account = Records["accounts"];

async function withId(db: Reader, user_id: string): Promise<Account | undefined> {
  return faultOf(user_id, "user id") ? undefined : (await db.find("accounts", { where: { user_id } }))[0];
}

/** Where this id is an address that its account has left, the address that it has now. */
export async function movedTo(db: Reader, id: string): Promise<string | undefined> {
  const first = parseAddress(id);
  const present = first && !faultOf(id, "user id") ? await addressOf(db, id) : undefined;
  return present === first ? undefined : present;
}

async function withName(db: Reader, name: string): Promise<Account | undefined> {
  const [account, moved] = await Promise.all([withId(db, name), movedTo(db, name)]);
  return moved ? undefined : account;
}

/** The account that a person means by this text: its id or its present address, but never an address that it has left. */
export async function accountNamed(db: Reader, typed: string): Promise<Account | undefined> {
  // An id comes before an address, so that nobody can take over another account's name.
  const [byName, id] = await Promise.all([withName(db, typed), userAt(db, typed)]);
  if (byName) return byName;
  if (id !== undefined) return withId(db, id);
  // Phones put a space after a word.
  return typed.trim() === typed ? undefined : withName(db, typed.trim());
}
