import { codeCounterOf } from "../../accounts/second-factor/state.js";
import { lockedSeconds, unlock } from "../../authentication/methods/throttle.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { UserRecord } from "../../directory/types.js";
import { isObject } from "../../support/fields.js";
import type { Settings } from "../settings.js";
import { holderOf, type Person } from "./person.js";

type Names = Pick<Person, "id" | "usernames" | "address">;

/** The seconds that are left of each lock, or 0. */
export interface Lockout {
  readonly passwords: number;
  readonly codes: number;
}

/** Wrong passwords are counted under the name that was typed, which may be the address. */
const userKeysOf = ({ base }: Settings, { usernames, address }: Names): string[] => [
  ...new Set([...usernames, ...(address ? [address] : [])].map((name) => base.userKeyOf(name))),
];

export async function lockoutOf(settings: Settings, person: Names): Promise<Lockout> {
  const { base, options } = settings;
  const limits = isObject(options.throttle) ? options.throttle : {};
  const userKeys = options.throttle === false ? [] : userKeysOf(settings, person);
  const [codes, ...passwords] = await Promise.all([
    lockedSeconds(base.store, { attempts: ACCOUNT_LIMITS.wrongCodes }, codeCounterOf(base, person.id)),
    ...userKeys.map((userKey) => lockedSeconds(base.store, limits, userKey)),
  ]);
  return { passwords: Math.max(0, ...passwords), codes };
}

export async function forgetWrongPasswords(settings: Settings, person: Names): Promise<void> {
  await Promise.all(userKeysOf(settings, person).map((userKey) => unlock(settings.base.store, userKey)));
}

export const forgetWrongCodes = async ({ base }: Settings, id: string): Promise<void> =>
  unlock(base.store, codeCounterOf(base, id));

/** For a page of the list, with one query for all of its users. */
export async function withLockouts(
  settings: Settings,
  users: readonly (UserRecord & Pick<Person, "address">)[],
): Promise<(UserRecord & { locked: boolean })[]> {
  const { base, accountsAreLogins } = settings;
  if (users.length === 0) return [];
  await base.db.flush();
  const where = { user_id: users.map(({ id }) => id) };
  const logins = accountsAreLogins ? [] : await base.db.reader().find("last_logins", { where });
  async function namesOf({ id, address }: Pick<Person, "id" | "address">): Promise<Names> {
    if (accountsAreLogins) return { id, usernames: [id], address };
    const holder = await holderOf(settings, id);
    const { username } = holder ?? logins.find(({ user_id }) => user_id === id) ?? { username: id };
    return { id, usernames: [username], address: holder?.address };
  }
  return Promise.all(
    users.map(async (user) => {
      const { passwords, codes } = await lockoutOf(settings, await namesOf(user));
      return { ...user, locked: passwords + codes > 0 };
    }),
  );
}
