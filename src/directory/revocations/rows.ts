import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Revocation } from "../../core/revocations.js";

/** The last moment that an export can write with a year of four digits. */
const LATEST = Date.UTC(10_000, 0) - 1;

export const bucketAt = (at: number): number => Math.floor(at / DIRECTORY_LIMITS.revocationBucketMs);

/** As JSON, a login's id may be any text, and its stamp any number. The `bucket` is set as the row is written. */
export const toRevocationRow = (id: string, { userKey, loginId, stamp, expires }: Revocation) => ({
  id,
  bucket: 0,
  ends: loginId === undefined ? "all" : "one",
  user_key: userKey,
  expires: Math.min(Math.ceil(expires), LATEST),
  details: JSON.stringify({ loginId, stamp }),
});

export const fromRevocationRow = (row: ReturnType<typeof toRevocationRow>): Revocation => ({
  userKey: row.user_key,
  ...JSON.parse(row.details),
  expires: row.expires,
});
