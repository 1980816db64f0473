import { unlock } from "../authentication/methods/throttle.js";
import type { Base } from "./base.js";

/** Wrong passwords are counted under the name that was typed, which may be either. */
export async function liftLockout(
  { store, userKeyOf }: Base,
  names: readonly (string | undefined)[],
): Promise<void> {
  const userKeys = new Set(names.flatMap((name) => (name ? userKeyOf(name) : [])));
  await Promise.all([...userKeys].map((userKey) => unlock(store, userKey)));
}
