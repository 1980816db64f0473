import { throwIfError } from "../app-code/answers.js";
import { within } from "../app-code/deadline.js";
import { messageOf } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import type { WarnOnce } from "../support/warnings.js";
import { costOf, hashWithSalt, storedFormOf } from "./hashes.js";
import { saltToReplace } from "./versions.js";

export type Rehash<Account> = (account: Account, hash: string, oldHash: string) => unknown;

/** Makes the function that replaces an outdated hash after a login. It returns at once, and never throws. */
export function createRehasher<Account>(
  rehash: Rehash<Account>,
  cost: number,
  warnOnce: WarnOnce,
): (account: Account, password: string, oldHash: string) => void {
  // A Basic client sends its password with every request, so many may come before the first is stored.
  const pending = new Set<string>();

  async function replace(account: Account, form: string, oldHash: string): Promise<void> {
    let hash = oldHash;
    try {
      hash = await hashWithSalt(form, saltToReplace(oldHash, cost));
      throwIfError(await within(LIMITS.timeoutMs, Promise.resolve(rehash(account, hash, oldHash))));
    } catch (error) {
      // A database's error may quote the statement's values.
      const reason = messageOf(error).replaceAll(hash, "[hash]").replaceAll(oldHash, "[hash]");
      warnOnce("rehash", `"rehash" failed, and is tried again at the account's next login: ${reason}`);
    }
  }

  return (account, password, oldHash) => {
    if ((costOf(oldHash) ?? 0) >= cost) return;
    const form = storedFormOf(password);
    if (form === undefined || pending.has(oldHash) || pending.size >= LIMITS.pendingRehashes) return;
    pending.add(oldHash);
    replace(account, form, oldHash)
      .catch(() => {})
      .finally(() => pending.delete(oldHash));
  };
}
