import { accountNamed, movedTo } from "../directory/accounts/named.js";
import { directoryInternalsOf } from "../directory/internals.js";
import type { Directory } from "../directory/types.js";

export interface NamedUser {
  readonly id: string;
  /** Set where the text is no longer anyone's address, but is the id of the account that had it. */
  readonly movedTo?: string | undefined;
}

/** Whom a login with this text would find. Any other text is an id, as of a user in the app's own table. */
export async function namedUser(directory: Directory, typed: string): Promise<NamedUser> {
  const db = directoryInternalsOf(directory)?.accounts.reader();
  const account = db && (await accountNamed(db, typed));
  return account ? { id: account.user_id } : { id: typed, movedTo: db && (await movedTo(db, typed)) };
}
