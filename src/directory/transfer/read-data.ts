import { costOf } from "../../passwords/hashes.js";
import { isObject, isPlainObject } from "../../support/fields.js";
import { remember } from "../../support/remember.js";
import { checkNoCycle } from "../changes/roles.js";
import { checkGrantable, type NameKind, readName, storedAction } from "../names.js";
import { paced, type Steps } from "../pacing.js";
import type { Records } from "../storage/records.js";
import { newStamp } from "../storage/state.js";
import { NO_ACCOUNT_ROWS, readAccountRows } from "./read-account-data.js";
import {
  badImport,
  checkFields,
  LISTS,
  readFlag,
  readList,
  readRole,
  readTime,
  VERSION_1_LISTS,
} from "./read-list.js";

export type Rows = {
  [Table in Exclude<keyof Records, "state" | "devices" | "last_logins" | "events">]: Records[Table][];
};

const orNull = (value: unknown, kind: NameKind): string | null =>
  value === null ? null : readName(value, kind);

function* readRows(data: unknown): Steps<Rows> {
  if (!isObject(data) || data.format !== "cansec-directory")
    throw badImport(`this is not an export of a directory: its "format" is not "cansec-directory".`);
  if (data.version !== 1 && data.version !== 2)
    throw badImport(
      `the export's "version" is not the number 1 or 2. If it is from a newer release, upgrade cansec.`,
    );
  const lists = Object.keys(data.version === 2 ? LISTS : VERSION_1_LISTS);
  checkFields(`this export of version ${data.version}`, data, ["format", "version", ...lists]);
  const rows: Rows = {
    ...(data.version === 2 ? yield* readAccountRows(data) : NO_ACCOUNT_ROWS),
    grants: yield* readList<Records["grants"]>(data, "grants", ["role", "resource", "action"], (item) => {
      const [role, resource] = [readName(item.role, "role"), readName(item.resource, "resource")];
      checkGrantable(role, resource);
      return { role, resource, action: storedAction(readName(item.action, "action"), resource) };
    }),
    inclusions: yield* readList<Records["inclusions"]>(
      data,
      "inclusions",
      ["role", "included"],
      ({ role, included }) => ({
        role: readRole(role),
        included: readRole(included),
      }),
    ),
    assignments: yield* readList<Records["assignments"]>(
      data,
      "assignments",
      ["user_id", "role"],
      ({ user, role }) => ({
        user_id: readName(user, "user id"),
        role: readRole(role),
      }),
    ),
    accounts: yield* readList<Records["accounts"]>(
      data,
      "accounts",
      ["user_id"],
      ({ user, passwordHash, disabled }) => {
        if (costOf(passwordHash) === undefined) throw badImport(`"passwordHash" must be a bcrypt hash.`);
        return {
          user_id: readName(user, "user id"),
          password_hash: String(passwordHash),
          // A new one, or an old export would bring back logins that have ended since.
          version: newStamp(),
          disabled: readFlag(disabled, "disabled"),
        };
      },
    ),
    routes: yield* readList<Records["routes"]>(
      data,
      "routes",
      ["path", "method"],
      ({ path, method, gone }) => ({
        path: readName(path, "path"),
        method: readName(method, "method"),
        gone: readFlag(gone, "gone"),
      }),
    ),
    audit: yield* readList<Records["audit"]>(
      data,
      "audit",
      ["stamp"],
      ({ id, at, actor, action, user, role, details }) => {
        const time = readTime(at, "at");
        if (!isPlainObject(details)) throw badImport(`"details" must be an object.`);
        return {
          id: 0,
          stamp: readName(id, "id"),
          at: time,
          actor: orNull(actor, "actor"),
          action: readName(action, "action"),
          user_id: orNull(user, "user id"),
          role: orNull(role, "role"),
          details: JSON.stringify(details),
        };
      },
    ),
  };
  const inclusions = new Map<string, string[]>();
  for (const { role, included } of rows.inclusions) remember(inclusions, role, () => []).push(included);
  checkNoCycle(inclusions);
  return rows;
}

/** Holds an import to all that a change is held to, before anything is written. */
export const readData = (data: unknown): Promise<Rows> => paced(readRows(data));
