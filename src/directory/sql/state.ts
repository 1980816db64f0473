import { randomBytes } from "node:crypto";
import { sql } from "kysely";
import { checkVersion } from "./migrations.js";
import type { Sql } from "./tables.js";

/** Where a directory's history stands. After a restored backup a revision comes again, but a stamp never does. */
export interface DirectoryState {
  readonly revision: number;
  readonly stamp: string;
}

export const newStamp = (): string => randomBytes(12).toString("base64url");

export async function readState(db: Sql, lock = ""): Promise<DirectoryState> {
  const row = await db
    .selectFrom("state")
    .selectAll()
    .where("id", "=", 1)
    .modifyEnd(sql.raw(lock))
    .executeTakeFirst();
  checkVersion(Number(row?.schema_version ?? 0));
  return { revision: Number(row?.revision), stamp: row?.stamp ?? "" };
}
