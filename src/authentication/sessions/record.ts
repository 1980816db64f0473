import type { Realm } from "../../core/realm.js";
import type { Fields } from "../../support/fields.js";
import { isObject } from "../../support/fields.js";
import { cansecurityLoginId } from "../logins/digests.js";
import { adoptedLogin, type LoginRecord, lastExpiry, nowInSeconds, readLogin } from "../logins/login.js";

// What a session stores of a login is a stored format. `user`, `login` and `expiry` are cansecurity's fields, so
// that each opens the other's sessions.

export interface SessionLogin extends LoginRecord {
  readonly username: string;
  /** The user as `cs-user` shows it. */
  readonly user?: unknown;
  /** An encrypted token, in place of a user whom the client must not read. */
  readonly token?: string | undefined;
  /** No renewal goes past this: the session began with a token that we cannot renew. */
  readonly until?: number | undefined;
  /** Logins that stood under this session id before. A slow request could save one back, so a logout ends them. */
  readonly replaced?: readonly LoginRecord[] | undefined;
  /** Of the key that its instance had. Absent from what 1.0.0 and cansecurity stored, which names no realm either. */
  readonly keyId?: string | undefined;
  /** That key is known to be one that the app has set. 1.1.0 did not say, so its key may have been a random one. */
  readonly isKeySet?: boolean | undefined;
}

export const REALM_FIELD = "cs-realm";

const textOrNothing = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

function readReplaced(stored: unknown, userKey: string): LoginRecord[] | undefined {
  if (!Array.isArray(stored)) return undefined;
  return stored.flatMap((entry) => {
    const login = readLogin(entry?.login);
    const record = login && { userKey, login, expiry: Number(entry.expiry) };
    return record && lastExpiry(record) > nowInSeconds() ? [record] : [];
  });
}

/** A store that keeps objects, and not their JSON, gives back what `showUser` made of a record. */
function storedForm(record: Fields): Fields {
  return typeof record.toJSON === "function" ? record.toJSON() : record;
}

export function readRecord(
  value: unknown,
  userKeyOf: (username: string) => string,
): SessionLogin | undefined {
  if (!isObject(value)) return undefined;
  const record = storedForm(value);
  const { user, login: username, expiry, until, "cs-key-set": isKeySet } = record;
  if (typeof username !== "string" || typeof expiry !== "number") return undefined;
  const userKey = userKeyOf(username);
  return {
    user,
    username,
    userKey,
    login: readLogin(record["cs-login"]) ?? adoptedLogin(cansecurityLoginId(username, expiry), undefined),
    expiry,
    token: textOrNothing(record["cs-token"]),
    until: typeof until === "number" ? until : undefined,
    replaced: readReplaced(record["cs-replaced"], userKey),
    keyId: textOrNothing(record["cs-key"]),
    isKeySet: typeof isKeySet === "boolean" ? isKeySet : undefined,
  };
}

export function toRecord(inSession: SessionLogin, realm: Realm): Fields {
  const { user, username, login, expiry, token, until, replaced } = inSession;
  return {
    user,
    login: username,
    expiry,
    until,
    "cs-login": login,
    "cs-token": token,
    "cs-replaced": replaced?.length
      ? replaced.map((one) => ({ login: one.login, expiry: one.expiry }))
      : undefined,
    [REALM_FIELD]: realm.id,
    "cs-key": realm.keyIds[0],
    "cs-key-set": !realm.hasRandomKey,
  };
}

/** Whether an instance with one of these keys stored it. A random key stands for those from before a restart too. */
export function isUnderKeysOf({ keyIds, hasRandomKey }: Realm, { keyId, isKeySet }: SessionLogin): boolean {
  return keyId === undefined || keyIds.includes(keyId) || (hasRandomKey && !isKeySet);
}

export const withoutUser = (record: Fields): Fields => ({
  ...storedForm(record),
  user: undefined,
  "cs-token": undefined,
});

/** Lets handlers see the user itself. The record's JSON stays as it is, so the session does not count as changed. */
export function showUser(record: Fields, user: unknown): void {
  const stored = { ...storedForm(record) };
  Object.defineProperty(record, "toJSON", { value: () => stored, configurable: true });
  record.user = user;
}
