import { randomBytes } from "node:crypto";
import { LIMITS } from "../../core/limits.js";
import type { Device } from "../../core/login-records.js";
import type { Timestamp } from "../../core/revocations.js";
import type { Store } from "../../core/state.js";
import { after, type Eventually } from "../../support/eventually.js";
import { isObject } from "../../support/fields.js";
import type { Lookup } from "../user-lookup.js";

/** One login. Every renewal of its token, and its session, carries this as `cs-login`. */
export interface Login {
  readonly id: string;
  /** Orders it against `revokeUser`. */
  readonly began: Timestamp;
  /** When the password was last given, in seconds since the epoch. */
  readonly at: number;
  /** An earlier token of this login, or its refresh token, lasts until then, which is longer than the present one does. */
  readonly lingers?: number;
  /** The version that the account had when the password was given. */
  readonly version?: string;
  /** A digest of the id of the user who logged in. */
  readonly user?: string;
  /** Only in another signer's login, whose `at` may be that of a renewal: its `auth_time`, or 0 if it names none. */
  readonly authTime?: number | undefined;
  /** A second factor was used. */
  readonly mfa?: true | undefined;
  /** The directory lists it among its user's devices. */
  readonly device?: true | undefined;
}

/** A login that a request showed, in a token or a session that lasts until `expiry`. */
export interface LoginRecord {
  readonly userKey: string;
  readonly login: Login;
  readonly expiry: number;
}

export interface LoginSettings {
  readonly store: Store;
  readonly lifetimeSeconds: number;
  readonly maxAgeSeconds: number;
  readonly toleranceSeconds: number;
  /** Hears of each revocation that this instance has stored. */
  readonly onRevoked: (userKey: string) => void;
  /** Removes a login's refresh token, which would outlast a state that is kept in memory. */
  readonly removeDevice: (id: string) => Eventually<void>;
}

// A request that was admitted just before a logout may still renew its token this much later.
const LATE_RENEWAL_SECONDS = 30;
const CLOCK_SKEW_SECONDS = 60;

export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** A login that begins now. It has no expiry until it is renewed. */
export function newLoginRecord(userKey: string, began: Timestamp): LoginRecord {
  return {
    userKey,
    login: { id: randomBytes(16).toString("base64url"), began, at: nowInSeconds() },
    expiry: 0,
  };
}

export function readLogin(value: unknown): Login | undefined {
  if (!isObject(value)) return undefined;
  const { id, began, at, lingers, version, user } = value;
  if (typeof id !== "string" || typeof began !== "number" || typeof at !== "number") return undefined;
  return {
    id,
    began,
    at,
    lingers: typeof lingers === "number" ? lingers : undefined,
    version: typeof version === "string" ? version : undefined,
    user: typeof user === "string" ? user : undefined,
    authTime: typeof value.authTime === "number" ? value.authTime : undefined,
    mfa: value.mfa === true || undefined,
    device: value.device === true || undefined,
  };
}

/** A stored device as a login that was shown. When its last token expires is not known. */
export const recordOfDevice = ({ userKey, login }: Device): LoginRecord => ({
  userKey,
  login: login as Login,
  expiry: 0,
});

/** The account has been disabled, made anew or given a new password since this login began. */
export function isOutdated({ login }: LoginRecord, { version }: Lookup): boolean {
  return version !== undefined && login.version !== version;
}

/** The login of a token or a session that was made elsewhere. With no date, any `revokeUser` ends it. */
export function adoptedLogin(id: string, issuedAt: number | undefined, claimed?: unknown): Login {
  const now = nowInSeconds();
  // jose does not check `iat`. One in the future, as when a signer wrote milliseconds, would outrun every revocation.
  const isDated = issuedAt !== undefined && issuedAt <= now + CLOCK_SKEW_SECONDS;
  const authTime = typeof claimed === "number" && claimed <= now + CLOCK_SKEW_SECONDS ? claimed : 0;
  return isDated
    ? { id, began: Math.floor(issuedAt) * 1e6, at: issuedAt, authTime }
    : { id, began: 0, at: now, authTime };
}

export const lastExpiry = ({ login, expiry }: LoginRecord): number => Math.max(expiry, login.lingers ?? 0);

/** Knows how long logins last, and which have ended. */
export class Logins {
  constructor(private readonly settings: LoginSettings) {}

  /** Those of one account's records that still hold. It takes one round trip. */
  live<Shown extends LoginRecord>(records: readonly Shown[], now = nowInSeconds()): Eventually<Shown[]> {
    const { store, maxAgeSeconds } = this.settings;
    const young = records.filter(({ login }) => now < login.at + maxAgeSeconds);
    if (!young[0]) return [];
    const asked = young.map(({ login }) => login.id);
    return after(store.revocations(young[0].userKey, asked), ({ upTo = -1, ids }) =>
      young.filter(({ login }) => login.began > upTo && !ids.includes(login.id)),
    );
  }

  /** The record with a new expiry. `checkedAt` is when we asked whether it still holds. */
  renewed(record: LoginRecord, checkedAt: number, until = Number.POSITIVE_INFINITY): LoginRecord {
    const { lifetimeSeconds, maxAgeSeconds } = this.settings;
    const from = Math.min(nowInSeconds(), checkedAt + LATE_RENEWAL_SECONDS);
    const expiry = Math.min(from + lifetimeSeconds, record.login.at + maxAgeSeconds, until);
    const lingers = lastExpiry(record) > expiry ? lastExpiry(record) : undefined;
    const login = lingers === record.login.lingers ? record.login : { ...record.login, lingers };
    return { userKey: record.userKey, login, expiry };
  }

  /** Remembers the end for as long as any token of the login could still verify. */
  revoke(record: LoginRecord): Eventually<void> {
    const { store, lifetimeSeconds, toleranceSeconds } = this.settings;
    const lasts = Math.max(lastExpiry(record) - nowInSeconds(), lifetimeSeconds + LATE_RENEWAL_SECONDS);
    // Redis refuses an expiry that overflows.
    const keepMs = Math.min((lasts + toleranceSeconds + CLOCK_SKEW_SECONDS) * 1000, LIMITS.longestMemoryMs);
    const { userKey, login } = record;
    const revoked = after(store.revokeLogin(userKey, login.id, login.began, keepMs), () =>
      this.settings.onRevoked(userKey),
    );
    return login.device
      ? Promise.all([revoked, this.settings.removeDevice(login.id)]).then(() => {})
      : revoked;
  }

  /** We cannot know how long the tokens last that others have signed with our key, so this is never forgotten. */
  revokeAll(userKey: string): Eventually<void> {
    return after(this.settings.store.revokeUser(userKey, LIMITS.longestMemoryMs), () =>
      this.settings.onRevoked(userKey),
    );
  }
}
