import { badOption } from "../../core/errors.js";
import { ownField } from "../../support/fields.js";
import type { Warn } from "../../support/warnings.js";
import type { Link } from "./engine.js";

// File locks belong to the process, so each copy of SQLite in it ignores the other's, and drops them when it closes.
// libsql has a copy of its own, and so must stay out of a file that the app opens too.

/** A table under no directory's prefix. Each directory is known by its `state`. */
const FOREIGN_TABLE = `select name from sqlite_master as other
  where type = 'table' and name not glob 'sqlite_*' and name not glob '_litestream_*' and not exists (
    select 1 from sqlite_master as state where state.name glob '*state' and instr(state.sql, 'schema_version')
      and instr(other.name, substr(state.name, 1, length(state.name) - length('state'))) = 1)
  limit 1`;

const OUR_TABLE = "select 1 from sqlite_master where name = ?";

const DANGER = "If this process opens that file with another SQLite library than libsql, writes are lost.";

export class SharingCheck {
  private hasWarned = false;

  constructor(
    private readonly file: string,
    private readonly prefix: string,
  ) {}

  /** Refuses to start a directory in the app's file. One that is there already must still open, so it gets a warning. */
  async run(link: Pick<Link, "query">, warn: Warn): Promise<void> {
    if (this.hasWarned) return;
    const table = ownField((await link.query(FOREIGN_TABLE, [])).rows[0], "name");
    if (table === undefined) return;
    const fault = `${this.file} holds the table ${JSON.stringify(table)}, which is no directory's. ${DANGER} Give openDirectory() the app's own database object`;
    if ((await link.query(OUR_TABLE, [`${this.prefix}state`])).rows.length === 0)
      throw badOption(`${fault}, or a file of its own, such as "sqlite:cansec.db".`);
    this.hasWarned = true;
    warn(`${fault}, which finds the same directory.`);
  }
}
