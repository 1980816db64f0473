import type { Account, DirectoryMemory, Member } from "../../core/directory.js";
import { passwordValidator } from "../../passwords/validator.js";
import { after, type Eventually } from "../../support/eventually.js";
import { accountNamed } from "../accounts/named.js";
import type { Storage } from "../storage/storage.js";
import type { Replica } from "./replica.js";

/** Tokens and sessions are checked against memory. Hashes stay in the database, so a password needs that. */
export function createAccountFinder(storage: Storage, replica: Replica): DirectoryMemory["findAccount"] {
  const checkPassword = passwordValidator({
    hashField: "password_hash",
    async findUser(login) {
      const account = await accountNamed(storage.reader("request"), login);
      return account?.disabled ? undefined : account;
    },
  });

  /** A login may be newer than our memory, if it began on another server right after a change there. */
  const find = (login: string, expected: string | undefined): Eventually<Member> =>
    after(replica.load(login), (member) =>
      member.version !== undefined && member.version === (expected ?? member.version)
        ? member
        : replica.catchUp().then(() => member),
    );

  async function byPassword(login: string, password: string): Promise<Account | undefined> {
    const proven = await checkPassword(login, password);
    if (!proven) return undefined;
    const member = await replica.load(proven.user_id);
    // While memory is behind, a right password gets 503. As a wrong one, it would count towards a lock.
    if (member.version !== proven.version) await replica.confirm();
    // The password may have changed while it was being checked, and the old one must not get the new version.
    return member.version === proven.version ? toAccount(proven.user_id, member) : undefined;
  }

  return (login, password, shown) =>
    password === undefined
      ? after(find(login, shown), (member) => toAccount(login, member))
      : byPassword(login, password);
}

function toAccount(id: string, member: Member): Account | undefined {
  return member.version === undefined ? undefined : { id, member, version: member.version };
}
