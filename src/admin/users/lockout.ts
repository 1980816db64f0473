import { countedNamesOf } from "../../accounts/password/lockout.js";
import { codeCounterOf } from "../../accounts/totp/factors.js";
import { lockedSeconds, unlock } from "../../authentication/methods/throttle.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { UserRecord } from "../../directory/types.js";
import { isObject } from "../../support/fields.js";
import type { Settings } from "../settings.js";
import type { Person } from "./person.js";
import { accountOf } from "./person.js";

type Names = Pick<Person, "id" | "usernames" | "address">;

/** The seconds that are left of each lock, or 0. */
export interface Lockout {
  readonly passwords: number;
  readonly codes: number;
}

const userKeysOf = (settings: Settings, { usernames, address }: Names): string[] => [
  ...new Set(countedNamesOf(settings, usernames, address).map((name) => settings.userKeyOf(name))),
];

export async function lockoutOf(settings: Settings, person: Names): Promise<Lockout> {
  const { options } = settings;
  const limits = isObject(options.throttle) ? options.throttle : {};
  const userKeys = options.throttle === false ? [] : userKeysOf(settings, person);
  const [codes, ...passwords] = await Promise.all([
    lockedSeconds(
      settings.store,
      { attempts: ACCOUNT_LIMITS.wrongCodes },
      codeCounterOf(settings, person.id),
    ),
    ...userKeys.map((userKey) => lockedSeconds(settings.store, limits, userKey)),
  ]);
  return { passwords: Math.max(0, ...passwords), codes };
}

export async function forgetWrongPasswords(settings: Settings, person: Names): Promise<void> {
  await Promise.all(userKeysOf(settings, person).map((userKey) => unlock(settings.store, userKey)));
}

export const forgetWrongCodes = async (settings: Settings, id: string): Promise<void> =>
  unlock(settings.store, codeCounterOf(settings, id));

/** For a page of the list, with one query for all of its users. */
export async function withLockouts(
  settings: Settings,
  users: readonly (UserRecord & Pick<Person, "address">)[],
): Promise<(UserRecord & { locked: boolean })[]> {
  const { accountsAreLogins } = settings;
  if (users.length === 0) return [];
  await settings.db.flush();
  const where = { user_id: users.map(({ id }) => id) };
  const logins = accountsAreLogins ? [] : await settings.db.reader().find("last_logins", { where });
  async function namesOf({ id, address }: Pick<Person, "id" | "address">): Promise<Names> {
    if (accountsAreLogins) return { id, usernames: [id], address };
    const stored = await accountOf(settings, id);
    const { username } = stored ?? logins.find(({ user_id }) => user_id === id) ?? { username: id };
    return { id, usernames: [username], address: stored?.address };
  }
  return Promise.all(
    users.map(async (user) => {
      const { passwords, codes } = await lockoutOf(settings, await namesOf(user));
      return { ...user, locked: passwords + codes > 0 };
    }),
  );
}
