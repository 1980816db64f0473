import { CommanderError } from "commander";
import { CansecError } from "../core/errors.js";
import { type ExitCode, Failure, FINDING, FINE, WRONG_CALL } from "./failure.js";
import { BrokenFile, findingLines } from "./findings.js";
import { counted, print, printJson, safe } from "./output.js";
import { createProgram } from "./program.js";

/** The directory understood the change, and turned it down. */
const REFUSALS = ["CANSEC_BAD_IMPORT", "CANSEC_NAME_TAKEN"];

function fail(error: unknown, asJson: boolean): ExitCode {
  if (error instanceof CommanderError) return error.exitCode === 0 ? FINE : WRONG_CALL;
  if (error instanceof BrokenFile) {
    const { errors } = error;
    if (asJson) printJson({ ok: false, errors });
    else print([...errors.flatMap((one) => findingLines(one, "error")), counted(errors.length, "error")]);
    return FINDING;
  }
  if (!(error instanceof Failure || error instanceof CansecError)) {
    // A fault of our own keeps its stack, and must not pass for a finding.
    console.error(error);
    return WRONG_CALL;
  }
  const message = error.message.replace(/^cansec: /, "").replace(`with "replace"`, "with --replace");
  process.stderr.write(`cansec: ${safe(message)}\n`);
  if (asJson) printJson({ ok: false, error: message });
  if (error instanceof Failure) return error.exitCode;
  return REFUSALS.includes(error.code) ? FINDING : WRONG_CALL;
}

export async function main(args: readonly string[]): Promise<ExitCode> {
  let exitCode: ExitCode = FINE;
  let asJson = false;
  const program = createProgram((code) => {
    exitCode = code;
  });
  program.hook("preAction", (_program, command) => {
    asJson = command.opts().json === true;
  });
  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    return fail(error, asJson);
  }
}
