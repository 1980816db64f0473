export const FINE = 0;
export const FINDING = 1;
export const WRONG_CALL = 2;

/** What a command gives back, and the process exits with. */
export type ExitCode = typeof FINE | typeof FINDING | typeof WRONG_CALL;

/** A mistake of the user's. It is printed with no stack. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitCode: ExitCode = WRONG_CALL,
  ) {
    super(message);
  }
}
