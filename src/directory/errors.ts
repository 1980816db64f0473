import { CansecError, type ErrorCode } from "../core/errors.js";

export function directoryError(code: ErrorCode, message: string): CansecError {
  return new CansecError(code, `cansec: ${message}`);
}

/** A name in a message: quoted, so that it cannot forge a line. */
export const quoted = (name: string): string => JSON.stringify(name);
