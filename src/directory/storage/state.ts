import { directoryError } from "../errors.js";
import { ALL_TABLES } from "./records.js";
import type { Reader } from "./storage.js";

export { newStamp } from "../schema/stamp.js";

/** Each version has a fixture in fixtures/directory. */
export const SCHEMA_VERSION = Math.max(...ALL_TABLES.map(([, { since }]) => since));

/** Picks the state's one record. */
export const THE_STATE = { id: 1 } as const;

/** Where a directory's history stands. After a restored backup a revision comes again, but a stamp never does. */
export interface DirectoryState {
  readonly revision: number;
  readonly stamp: string;
}

/** Throws unless the schema is this release's. */
export function checkVersion(version: number): void {
  if (version === SCHEMA_VERSION) return;
  throw directoryError(
    "CANSEC_BAD_SCHEMA",
    version > SCHEMA_VERSION
      ? `the directory is from a newer release: its schema is version ${version}, and this one knows ${SCHEMA_VERSION}. Upgrade cansec.`
      : `the directory's schema is version ${version}, and this release needs ${SCHEMA_VERSION}. Run "cansec db migrate", or open it once with "migrate" on.`,
  );
}

/** `isLocking` takes the lock that all changes share, for the rest of a change. */
export async function readState(db: Reader, isLocking = false): Promise<DirectoryState> {
  const [state] = await db.find("state", { where: THE_STATE, isLocking });
  checkVersion(state?.schema_version ?? 0);
  return { revision: state?.revision ?? 0, stamp: state?.stamp ?? "" };
}
