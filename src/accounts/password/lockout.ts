import { unlock } from "../../authentication/methods/throttle.js";
import { isAscii } from "../../support/address.js";
import type { Instance } from "../instance.js";

/** User keys ignore accents, so the owner of jürgen@ would also lift the lockout of jurgen@. */
const mayShareCount = (name: string): boolean => name.includes("@") && !isAscii(name);

/** Wrong passwords are counted under the name that was typed, which may be the username or the address. */
export async function liftLockout({ store, userKeyOf }: Instance, names: readonly string[]): Promise<void> {
  const userKeys = new Set(names.filter((name) => !mayShareCount(name)).map((name) => userKeyOf(name)));
  await Promise.all([...userKeys].map((userKey) => unlock(store, userKey)));
}
