import { createHmac, timingSafeEqual } from "node:crypto";
import type { Device, RefreshChain } from "../../core/login-records.js";
import { toDevice } from "../../directory/accounts/devices.js";
import { newSecret } from "../../support/secrets.js";
import type { Instance } from "../instance.js";

// A refresh token is the login's id, a secret that stays the same along the chain, a count, and a MAC of those
// under the chain's salt. The client lacks the salt and the database lacks the secret, so neither can make one.
// The server can tell any old token from a forged one, and give a retried request the same successor again.

const FORM = /^cansec_refresh_([\w-]{22})([\w-]{43})([\w-]{43})(0|[1-9]\d{0,9})$/;

export interface Chain {
  readonly family: string;
  readonly stored: RefreshChain;
}

export function newChain({ hash }: Instance, expires: number): Chain {
  const family = newSecret();
  return {
    family,
    stored: { familyHash: hash(family), salt: newSecret(), generation: 0, rotated: Date.now(), expires },
  };
}

export function refreshTokenOf(loginId: string, { family, stored: { salt, generation } }: Chain): string {
  const mac = createHmac("sha256", salt).update(`${loginId}.${family}.${generation}`).digest("base64url");
  return `cansec_refresh_${loginId}${family}${mac}${generation}`;
}

export const loginIdIn = (refreshToken: string): string | undefined => FORM.exec(refreshToken)?.[1];

/** A token that this server's database has issued, whether or not it is the newest. */
export interface Presented extends Chain {
  readonly device: Device;
  /** The device as it is stored. A rotation succeeds only while that is unchanged. */
  readonly details: string;
  readonly generation: number;
}

export async function readRefreshToken({ db, hash }: Instance, text: string): Promise<Presented | undefined> {
  const [, id, family = "", , count] = FORM.exec(text) ?? [];
  const [row] = id ? await db.reader().find("devices", { where: { id } }) : [];
  const device = row && toDevice(row);
  const stored = device?.refresh;
  if (!device || !stored || stored.familyHash !== hash(family) || stored.expires <= Date.now())
    return undefined;
  const generation = Number(count);
  const expected = refreshTokenOf(device.id, { family, stored: { ...stored, generation } });
  return timingSafeEqual(Buffer.from(expected), Buffer.from(text))
    ? { device, details: row.details, family, stored, generation }
    : undefined;
}
