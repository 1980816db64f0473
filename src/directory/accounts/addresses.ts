import { parseAddress } from "../../support/address.js";
import { batchesOf } from "../batches.js";
import { findBatches, insertAll } from "../storage/bulk.js";
import type { Reader, Transaction } from "../storage/storage.js";

/** The id of the account that has this address, in any case. */
export async function userAt(db: Reader, given: string): Promise<string | undefined> {
  const address = parseAddress(given);
  return address && (await db.find("addresses", { where: { address } }))[0]?.user_id;
}

export async function addressOf(db: Reader, user_id: string): Promise<string | undefined> {
  return (await db.find("addresses", { where: { user_id } }))[0]?.address;
}

/** Gives each of these accounts whose name is an address that address, unless it has one or the address is taken. */
export async function adopt(db: Transaction, ids: readonly string[]): Promise<void> {
  const named = ids.flatMap((user_id) => {
    const address = parseAddress(user_id);
    return address ? [{ address, user_id }] : [];
  });
  if (named.length === 0) return;
  const known = [
    ...(await db.find("addresses", { where: { address: named.map(({ address }) => address) } })),
    ...(await db.find("addresses", { where: { user_id: named.map(({ user_id }) => user_id) } })),
  ];
  const taken = new Set(known.map(({ address }) => address));
  const owners = new Set(known.map(({ user_id }) => user_id));
  const fresh = named.filter(
    ({ address, user_id }) => !owners.has(user_id) && !taken.has(address) && taken.add(address),
  );
  await insertAll(db, "addresses", fresh);
}

/** The same for every account. Of names that differ only in case, the one in lower case gets the address. */
export async function adoptAddresses(db: Transaction): Promise<void> {
  const others: string[][] = [];
  for await (const batch of findBatches(db, "accounts")) {
    const ids = batch.map(({ user_id }) => user_id).filter((id) => id.includes("@"));
    await adopt(
      db,
      ids.filter((id) => parseAddress(id) === id),
    );
    others.push(ids.filter((id) => parseAddress(id) !== id));
  }
  for (const ids of others) await adopt(db, ids);
}

/** The address of each of these users who has one. */
export async function addressesOf(db: Reader, ids: readonly string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for (const user_id of batchesOf([...new Set(ids)]))
    for (const row of await db.find("addresses", { where: { user_id } })) found.set(row.user_id, row.address);
  return found;
}
