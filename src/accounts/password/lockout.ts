import { unlock } from "../../authentication/methods/throttle.js";
import { isAscii, parseAddress } from "../../support/address.js";
import type { Instance } from "../instance.js";

/** User keys ignore accents, so the owner of jürgen@ would also lift the lockout of jurgen@. */
const mayShareCount = (name: string): boolean => name.includes("@") && !isAscii(name);

/** Wrong passwords are counted under the name that was typed. An id that is a former address is its next owner's name. */
export function countedNamesOf(
  { accountsAreLogins }: Instance,
  usernames: readonly string[],
  address: string | undefined,
): string[] {
  if (address === undefined) return [...usernames];
  return [...usernames.filter((name) => !accountsAreLogins || parseAddress(name) === undefined), address];
}

export async function liftLockout({ store, userKeyOf }: Instance, names: readonly string[]): Promise<void> {
  const userKeys = new Set(names.filter((name) => !mayShareCount(name)).map((name) => userKeyOf(name)));
  await Promise.all([...userKeys].map((userKey) => unlock(store, userKey)));
}
