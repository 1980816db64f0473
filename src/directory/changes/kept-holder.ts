import type { Inclusions } from "../../core/directory.js";
import { Hierarchy, unite } from "../../roles/hierarchy.js";
import { WantedRoles } from "../../roles/wanted-roles.js";
import { batchesOf } from "../batches.js";
import { directoryError, quoted } from "../errors.js";
import { readInclusions } from "../memory/definitions.js";
import type { Sql } from "../sql/tables.js";

/** Roles that somebody must go on holding, such as the administrators'. */
export interface KeptHolder {
  /** One of them is enough. */
  readonly roles: readonly string[];
  /** Those of `init()`, through which a role may be held too: `access.definitions.inclusions`. */
  readonly inclusions: Inclusions;
  /** Where accounts are the logins, a user with none does not count. A disabled one never does. */
  readonly needsAccount: boolean;
}

async function hasHolder(db: Sql, { roles, inclusions, needsAccount }: KeptHolder): Promise<boolean> {
  const wanted = new WantedRoles(roles);
  const united = unite(inclusions, await readInclusions(db));
  const scoped = wanted.hasScopes
    ? await db.selectFrom("assignments").select("role").distinct().where("role", "like", "%@%").execute()
    : [];
  const hierarchy = new Hierarchy(united);
  const enough = [...new Set([...roles, ...united.keys(), ...scoped.map(({ role }) => role)])].filter(
    (role) => wanted.areAmong(hierarchy.expand([role]), {}),
  );
  for (const batch of batchesOf(enough)) {
    const holder = await db
      .selectFrom("assignments")
      .leftJoin("accounts", "accounts.user_id", "assignments.user_id")
      .select("role")
      .where("role", "in", batch)
      .where((eb) =>
        needsAccount ? eb("disabled", "=", 0) : eb("disabled", "=", 0).or("disabled", "is", null),
      )
      .limit(1)
      .executeTakeFirst();
    if (holder) return true;
  }
  return false;
}

/** Refuses a change that removes the last holder. Where the directory had none, the app's own users hold the role. */
export async function keepingHolder<T>(
  db: Sql,
  keep: KeptHolder,
  change: (db: Sql) => Promise<T>,
): Promise<T> {
  const hadHolder = await hasHolder(db, keep);
  const result = await change(db);
  if (!hadHolder || !result || (await hasHolder(db, keep))) return result;
  throw directoryError(
    "CANSEC_LAST_HOLDER",
    `this would leave nobody with the role ${keep.roles.map(quoted).join(" or ")}. Give it to another user first.`,
  );
}
