import { CansecError, type ErrorCode } from "../core/errors.js";

export type DirectoryErrorCode =
  | "CANSEC_BAD_NAME"
  | "CANSEC_CYCLE"
  | "CANSEC_NAME_TAKEN"
  | "CANSEC_NO_ACCOUNT"
  | "CANSEC_LAST_HOLDER"
  | "CANSEC_BAD_SCHEMA"
  | "CANSEC_BAD_IMPORT";

export function directoryError(code: DirectoryErrorCode, message: string): CansecError {
  return new CansecError(code as ErrorCode, `cansec: ${message}`);
}

/** A name in a message: quoted, so that it cannot forge a line. */
export const quoted = (name: string): string => JSON.stringify(name);
