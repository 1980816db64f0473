import type { IdOf } from "../../core/ids.js";
import type { ApiKey, LoginRecords } from "../../core/login-records.js";
import { hashSecret } from "../../support/secrets.js";
import type { LookUpUser, Lookup } from "../user-lookup.js";
import { type Evidence, Failure } from "./method.js";

export interface ApiKeySettings {
  readonly records: LoginRecords;
  readonly realm: string | undefined;
  readonly lookUpUser: LookUpUser;
  readonly idOf: IdOf;
  /** The user with no more than these of their roles. */
  readonly narrow: (user: unknown, roles: readonly string[]) => unknown;
}

export type ByApiKey = (text: string) => Promise<Evidence | Failure>;

const UNKNOWN = new Failure("invalid-token", { detail: "The API key is unknown, removed or expired." });

/** A key from `cansec/accounts`, as a Bearer token. It is read from the database each time, so its removal counts at once. */
export function byApiKey({ records, realm, lookUpUser, idOf, narrow }: ApiKeySettings): ByApiKey {
  async function ownerOf(key: ApiKey | undefined): Promise<Lookup> {
    if (!key) return { user: undefined };
    const { user, error } = await lookUpUser(key.username, undefined);
    // The name may have passed to someone else.
    if (!user || idOf(user) !== key.userId) return { user: undefined, error };
    return { user: key.roles ? narrow(user, key.roles) : user };
  }

  async function find(hash: string): Promise<Evidence | Failure> {
    const key = await records.findKey(hash);
    if (!key) return UNKNOWN;
    let isFirstCheck = true;
    const login = { id: hash, began: 0, at: 0, mfa: key.mfa || undefined };
    return {
      method: "token",
      isKey: true,
      username: key.username,
      record: { userKey: key.userKey, login, expiry: Math.floor(key.expires / 1000) },
      async findUser() {
        const current = isFirstCheck ? key : await records.findKey(hash);
        isFirstCheck = false;
        return ownerOf(current);
      },
    };
  }

  return (text) => find(hashSecret(realm, text));
}
