import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { CLI_LIMITS } from "../core/limits.js";
import { decodeText } from "../policy/source/encoding.js";
import { Failure } from "./failure.js";
import { readBytes } from "./files.js";

async function prompt(questions: readonly string[]): Promise<string[]> {
  // readline edits the line as usual, and its echo goes nowhere.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  terminal.on("SIGINT", () => terminal.close());
  const lines = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const accessRequest of questions) {
      process.stderr.write(accessRequest);
      const { done, value } = await lines.next();
      process.stderr.write("\n");
      if (done) throw new Failure("Cancelled. Nothing was changed.");
      answers.push(value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}

async function fromTerminal(): Promise<string> {
  const [password = "", again] = await prompt(["Password: ", "Once more: "]);
  if (password !== again) throw new Failure("The two passwords differ. Nothing was changed.");
  return password;
}

async function fromPipe(): Promise<string> {
  const bytes = await readBytes("-", CLI_LIMITS.passwordBytes);
  let password: string;
  try {
    password = decodeText(bytes).replace(/\n$/, "");
  } catch {
    throw new Failure(
      "The password on standard input is not valid UTF-8, nor UTF-16 with a byte-order mark.",
    );
  }
  if (password.includes("\n"))
    throw new Failure("Standard input has more than one line. Give the password alone.");
  return password;
}

export async function readPassword(): Promise<string> {
  const password = await (process.stdin.isTTY ? fromTerminal() : fromPipe());
  if (password === "")
    throw new Failure("The password is empty. Type it at the prompt, or pipe it to standard input.");
  return password;
}
