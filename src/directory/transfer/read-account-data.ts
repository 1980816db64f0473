import { parseAddress } from "../../support/address.js";
import type { Fields } from "../../support/fields.js";
import { toKeyRow } from "../accounts/api-keys.js";
import { readName } from "../names.js";
import type { Steps } from "../pacing.js";
import type { Records } from "../storage/records.js";
import { newStamp } from "../storage/state.js";
import { badImport, readFlag, readList, readRole, readTime } from "./read-list.js";

type AccountRows = { [Table in "addresses" | "factors" | "secrets" | "api_keys"]: Records[Table][] };

export const NO_ACCOUNT_ROWS: AccountRows = { addresses: [], factors: [], secrets: [], api_keys: [] };

function readEncoded(value: unknown, name: string): string {
  if (typeof value === "string" && /^[\w-]{1,255}$/.test(value)) return value;
  throw badImport(`"${name}" is not as an export writes it.`);
}

function readText(value: unknown, name: string): string {
  if (typeof value === "string" && value !== "") return value;
  throw badImport(`"${name}" must be a string that is not empty.`);
}

function readKey(item: Fields): Records["api_keys"] {
  // A missing list must not read as "all of the owner's roles".
  if (item.roles !== null && !Array.isArray(item.roles)) throw badImport(`"roles" must be a list or null.`);
  return toKeyRow({
    hash: readEncoded(item.hash, "hash"),
    userId: readName(item.user, "user id"),
    userKey: readEncoded(item.userKey, "userKey"),
    username: readText(item.username, "username"),
    name: readText(item.name, "name"),
    roles: item.roles?.map(readRole),
    mfa: readFlag(item.secondFactor, "secondFactor") === 1,
    created: readTime(item.createdAt, "createdAt"),
    expires: readTime(item.expiresAt, "expiresAt"),
  });
}

/** The lists that version 2 of the export adds. */
export function* readAccountRows(data: Fields): Steps<AccountRows> {
  const addresses = yield* readList<Records["addresses"]>(data, "addresses", ["address"], (item) => {
    const address = parseAddress(item.address);
    if (!address) throw badImport(`"address" must be an email address.`);
    return { address, user_id: readName(item.user, "user id") };
  });
  if (new Set(addresses.map(({ user_id }) => user_id)).size < addresses.length)
    throw badImport(`a user is twice in "addresses" of the import.`);
  return {
    addresses,
    factors: yield* readList<Records["factors"]>(data, "secondFactors", ["user_id", "kind"], (item) => {
      if (!Number.isSafeInteger(item.lastStep)) throw badImport(`"lastStep" must be a whole number.`);
      return {
        user_id: readName(item.user, "user id"),
        kind: readEncoded(item.kind, "kind"),
        secret: readEncoded(item.secret, "secret"),
        key_id: readEncoded(item.keyId, "keyId"),
        login_id: newStamp(),
        last_step: Number(item.lastStep),
      };
    }),
    secrets: yield* readList<Records["secrets"]>(data, "recoveryCodes", ["hash"], (item) => ({
      hash: readEncoded(item.hash, "hash"),
      purpose: "recovery",
      owner: readName(item.user, "user id"),
      expires: readTime(item.expiresAt, "expiresAt"),
      details: "{}",
    })),
    api_keys: yield* readList(data, "apiKeys", ["hash"], readKey),
  };
}
