import { parseAddress } from "../../support/address.js";
import { faultOf } from "../names.js";
import type { Records } from "../storage/records.js";
import type { Reader } from "../storage/storage.js";
import { addressOf, userAt } from "./addresses.js";

type Account = Records["accounts"];

/** Where this id is an address that its account has left, the address that it has now. */
export async function movedTo(db: Reader, id: string): Promise<string | undefined> {
  const first = parseAddress(id);
  const present = first && !faultOf(id, "user id") ? await addressOf(db, id) : undefined;
  return present === first ? undefined : present;
}

/** The account that a person means by this text: its id or its present address, but never an address that it has left. */
export async function accountNamed(db: Reader, typed: string): Promise<Account | undefined> {
  // Phones put a space after a word.
  const plain = typed.trim();
  const [id, hasMoved] = await Promise.all([userAt(db, typed), movedTo(db, typed)]);
  const plainHasMoved = plain === typed ? hasMoved : await movedTo(db, plain);
  // An id comes before an address, so that nobody can take over another account's name.
  const wanted = [hasMoved ? undefined : typed, id, plainHasMoved ? undefined : plain];
  // One query whatever was found, so that a login's time does not tell who has an account.
  const user_id = [typed, id ?? plain, plain].filter((name) => !faultOf(name, "user id"));
  const rows = user_id.length > 0 ? await db.find("accounts", { where: { user_id } }) : [];
  return wanted.map((name) => rows.find((row) => row.user_id === name)).find(Boolean);
}
