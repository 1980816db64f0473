import { randomBytes } from "node:crypto";
import { directoryError } from "../errors.js";
import type { Reader } from "./storage.js";

/** Each storage has a migration to each version, and a fixture of it in fixtures/directory. */
export const SCHEMA_VERSION = 2;

/** Picks the state's one record. */
export const THE_STATE = { id: 1 } as const;

/** Where a directory's history stands. After a restored backup a revision comes again, but a stamp never does. */
export interface DirectoryState {
  readonly revision: number;
  readonly stamp: string;
}

export const newStamp = (): string => randomBytes(12).toString("base64url");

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

export async function readState(db: Reader): Promise<DirectoryState> {
  const [state] = await db.find("state", { where: THE_STATE });
  checkVersion(state?.schema_version ?? 0);
  return { revision: state?.revision ?? 0, stamp: state?.stamp ?? "" };
}
