import { checkValue } from "../../app-code/option-checks.js";
import { idText } from "../../core/ids.js";
import { isObject } from "../../support/fields.js";
import type { UserDigests } from "../logins/user-digests.js";
import type { LookUpUser } from "../user-lookup.js";
import type { Revocations } from "./revocations.js";

export interface RevokeUserSettings {
  readonly revocations: Revocations;
  readonly digests: UserDigests;
  readonly userKeyOf: (username: string) => string;
  readonly lookUpUser: LookUpUser | undefined;
  /** The id of the directory's account that has this address. */
  readonly userIdAt: ((address: string) => Promise<string | undefined>) | undefined;
}

/** Apps refuse an unknown name by throwing an HTTP error too. */
const meansNobody = (error: unknown): boolean =>
  isObject(error) &&
  [error.status, error.statusCode].some((status) => [401, 403, 404].includes(status as number));

/**
 * Ends the logins and removes the API keys of a user, who is given as the object, by id or by a name that they log in
 * with. A text that is one user's id and another's name ends both, or taking that name would shield the first.
 */
export async function revokeUser(settings: RevokeUserSettings, given: unknown): Promise<void> {
  const { revocations, digests, userKeyOf, lookUpUser, userIdAt } = settings;
  // A user's class may have a text too, and an ObjectId has bytes in its `id`.
  const userId = isObject(given) && !("toHexString" in given) ? digests.idOfUser(given) : undefined;
  const id = userId ?? idText(given);
  checkValue("what revokeUser() is given", given, {
    expected: "a user who has an id, that id, or a username",
    accepts: () => id !== undefined,
  });
  const revoke = (one: string): Promise<void> => revocations.revokeById(one, ["api_keys"]);

  async function byName(name: string): Promise<void> {
    let named: string | undefined;
    try {
      named = (await userIdAt?.(name)) ?? digests.idOfUser((await lookUpUser?.(name, undefined))?.user);
    } catch (error) {
      if (!meansNobody(error)) throw error;
    } finally {
      // The user is gone, has been renamed or has no id, so the name is all that their logins have.
      if (named === undefined) await revocations.revokeUnder(userKeyOf(name));
    }
    if (named !== undefined && named !== name) await revoke(named);
  }

  // With nobody to ask, a token's `sub` may be the id.
  const mayBeName = typeof given === "string" || !lookUpUser;
  await Promise.all([revoke(id as string), mayBeName && byName(id as string)]);
}
