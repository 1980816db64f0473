import { passwordValidator } from "../../authentication/password-validator.js";
import type { DirectoryMemory } from "../../core/directory.js";
import { faultOf } from "../names.js";
import type { Database } from "../sql/database.js";
import type { Replica } from "./replica.js";

/** Tokens and sessions are checked against memory. Hashes stay in the database, so a password needs that. */
export function createAccountFinder(database: Database, replica: Replica): DirectoryMemory["findAccount"] {
  const checkPassword = passwordValidator({
    hashField: "password_hash",
    findUser: (login) =>
      !faultOf(login, "user id") &&
      database
        .sql("request")
        .selectFrom("accounts")
        .select(["password_hash", "version"])
        .where("user_id", "=", login)
        .where("disabled", "=", 0)
        .executeTakeFirst(),
  });

  return async (login, password, shown) => {
    const proven = password === undefined ? undefined : (await checkPassword(login, password))?.version;
    if (password !== undefined && proven === undefined) return undefined;
    const member = await replica.load(login);
    const expected = proven ?? shown;
    // The login may be newer than our memory: it can begin on another server, right after a change there.
    if (member.version === undefined || (expected !== undefined && expected !== member.version))
      await replica.catchUp();
    const { version } = member;
    // An old password must never get the new version, so this is the one that was checked.
    if (version === undefined || (proven !== undefined && proven !== version)) return undefined;
    return { member, version };
  };
}
