import { randomUUID } from "node:crypto";
import { addressOf, userAt } from "../../directory/accounts/addresses.js";
import { faultOf } from "../../directory/names.js";
import { newStamp } from "../../directory/storage/state.js";
import type { Reader } from "../../directory/storage/storage.js";
import { isAscii, parseAddress } from "../../support/address.js";
import type { Base } from "../base.js";
import type { Holder, Holders } from "./holder.js";

/** Whoever got such an id would get what stands under it. */
async function isIdTaken(db: Reader, user_id: string): Promise<boolean> {
  for (const kind of ["accounts", "assignments", "factors"] as const)
    if ((await db.find(kind, { where: { user_id }, limit: 1 })).length > 0) return true;
  return false;
}

async function holderIn(db: Reader, id: string): Promise<Holder | undefined> {
  if (faultOf(id, "user id")) return undefined;
  const [account] = await db.find("accounts", { where: { user_id: id }, fields: ["version", "disabled"] });
  const address = await addressOf(db, id);
  return (
    account && {
      id,
      username: id,
      address,
      version: account.version,
      isDisabled: Boolean(account.disabled),
    }
  );
}

const isUnchanged = async (db: Reader, { id, version }: Holder): Promise<boolean> =>
  (await holderIn(db, id))?.version === version;

/** An account's id is its first address, and stays when the address changes. */
export function directoryHolders({ db: { reader } }: Base): Holders {
  return {
    byId: (id) => holderIn(reader(), id),
    async byAddress(typed) {
      const address = parseAddress(typed);
      if (!address) return undefined;
      // An unknown address costs the same queries, so that a login's time does not tell.
      const holder = await holderIn(reader(), (await userAt(reader(), address)) ?? address);
      return holder?.address === address ? holder : undefined;
    },
    isTaken: async (typed) => (await userAt(reader(), typed)) !== undefined,
    async create(address, password_hash) {
      // User keys ignore accents, so under its own address jürgen@ would end the logins of jurgen@.
      const user_id = isAscii(address) && !(await isIdTaken(reader(), address)) ? address : randomUUID();
      return {
        id: user_id,
        async step(db) {
          if ((await isIdTaken(db, user_id)) || (await userAt(db, address)) !== undefined) return false;
          await db.insert("accounts", [{ user_id, password_hash, version: newStamp(), disabled: 0 }]);
          await db.insert("addresses", [{ address, user_id }]);
          return true;
        },
      };
    },
    setPassword: async (holder, password_hash) => async (db) => {
      if (!(await isUnchanged(db, holder))) return false;
      await db.update("accounts", { user_id: holder.id }, { password_hash, version: newStamp() });
      return true;
    },
    setAddress: async (holder, address) => async (db) => {
      if (!(await isUnchanged(db, holder)) || (await userAt(db, address)) !== undefined) return false;
      await db.remove("addresses", { user_id: holder.id });
      await db.insert("addresses", [{ address, user_id: holder.id }]);
      return true;
    },
  };
}
