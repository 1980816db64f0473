import { toApiKey } from "../accounts/api-keys.js";
import { toAuditEntry, toGrant, toRoute } from "../records.js";
import { findBatches } from "../storage/bulk.js";
import type { Kind, Records } from "../storage/records.js";
import type { Reader, Storage, Where } from "../storage/storage.js";
import type { DirectoryData } from "../types.js";

async function readAll<K extends Kind, Item>(
  db: Reader,
  kind: K,
  toItem: (record: Records[K]) => Item,
  where?: Where<K>,
): Promise<Item[]> {
  const items: Item[] = [];
  for await (const batch of findBatches(db, kind, where)) items.push(...batch.map(toItem));
  return items;
}

const isoTime = (at: number): string => new Date(at).toISOString();

/** Links, challenges and devices are left out: they are short-lived, and an old export must not bring a login back. */
async function readVersion2(db: Reader): Promise<Partial<DirectoryData>> {
  const addresses = await readAll(db, "addresses", ({ user_id, address }) => ({ user: user_id, address }));
  const lists = {
    addresses: addresses.filter(({ user, address }) => user !== address),
    secondFactors: await readAll(db, "factors", ({ user_id, kind, secret, key_id, last_step }) => ({
      user: user_id,
      kind,
      secret,
      keyId: key_id,
      lastStep: last_step,
    })),
    recoveryCodes: await readAll(
      db,
      "secrets",
      ({ owner, hash, expires }) => ({ user: owner, hash, expiresAt: isoTime(expires) }),
      { purpose: "recovery" },
    ),
    apiKeys: (await readAll(db, "api_keys", toApiKey)).map(
      ({ userId, username, userKey, hash, name, roles, mfa, created, expires }) => ({
        user: userId,
        username,
        userKey,
        hash,
        name,
        roles: roles ? [...roles] : null,
        secondFactor: mfa,
        createdAt: isoTime(created),
        expiresAt: isoTime(expires),
      }),
    ),
  };
  return Object.values(lists).some(({ length }) => length > 0) ? { version: 2, ...lists } : {};
}

export function exportData(storage: Storage): Promise<DirectoryData> {
  return storage.snapshot(async (db) => ({
    format: "cansec-directory",
    version: 1,
    grants: await readAll(db, "grants", toGrant),
    inclusions: await readAll(db, "inclusions", ({ role, included }) => ({
      role,
      included,
    })),
    assignments: await readAll(db, "assignments", ({ user_id, role }) => ({
      user: user_id,
      role,
    })),
    accounts: await readAll(db, "accounts", ({ user_id, password_hash, disabled }) => ({
      user: user_id,
      passwordHash: password_hash,
      disabled: Boolean(disabled),
    })),
    routes: await readAll(db, "routes", toRoute),
    audit: await readAll(db, "audit", toAuditEntry),
    ...(await readVersion2(db)),
  }));
}
