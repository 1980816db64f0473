import { generateKeyPairSync, type KeyObject, randomBytes } from "node:crypto";
import { fstatSync, readdirSync, readFileSync, statSync } from "node:fs";
import { type ExitCode, FINE } from "../failure.js";
import { writeNewFile } from "../files.js";
import { print, printJson, printWarning, type ReportOptions, safe } from "../output.js";

const PAIRS: Readonly<Record<string, () => Record<"privateKey" | "publicKey", KeyObject>>> = {
  ed25519: () => generateKeyPairSync("ed25519"),
  ec: () => generateKeyPairSync("ec", { namedCurve: "prime256v1" }),
  rsa: () => generateKeyPairSync("rsa", { modulusLength: 3072 }),
};

function makeKeys(kind: string): Record<string, string> {
  const pair = PAIRS[kind]?.();
  if (!pair) return { SESSION_KEY: randomBytes(32).toString("hex") };
  return {
    PRIVATE_KEY: String(pair.privateKey.export({ type: "pkcs8", format: "pem" })),
    PUBLIC_KEY: String(pair.publicKey.export({ type: "spki", format: "pem" })),
  };
}

/** With `>> .env`, the file may lack its last line break, and the key would join the value before it. */
function lineBreak(): string[] {
  const output = fstatSync(process.stdout.fd);
  return output.isFile() && output.size > 0 ? [""] : [];
}

/** What the file that we append to holds. It is open only for writing, so it has to be found by name. */
function earlierText(): string {
  try {
    const { ino, dev } = fstatSync(process.stdout.fd);
    const file = [...readdirSync("."), "/dev/stdout"].find((name) => {
      const found = statSync(name, { throwIfNoEntry: false });
      return found?.isFile() && found.ino === ino && found.dev === dev;
    });
    return file ? readFileSync(file, "utf8") : "";
  } catch {
    return "";
  }
}

function warnOfEarlierKeys(names: readonly string[]): void {
  const text = earlierText();
  for (const name of names.filter((one) =>
    new RegExp(`^\\s*(?:export +)?${one} *= *["']?[^\\s"']`, "m").test(text),
  ))
    printWarning(
      `The file already sets ${name}, and the new line replaces that key. Logins and second factors that depend on the old key will stop working. To keep it, delete the new line.`,
    );
}

export function keygen(kind: string, { out, json }: ReportOptions & { out?: string }): ExitCode {
  const keys = makeKeys(kind);
  // On one line with `\n` spelt out, which `init()` reads whether or not the env file's reader expands it.
  const lines = Object.entries(keys).map(
    ([name, key]) => `${name}=${key.includes("\n") ? JSON.stringify(key) : key}`,
  );
  if (out !== undefined) writeNewFile(out, `${lines.join("\n")}\n`);
  const names = Object.keys(keys);
  if (out === undefined && !json) warnOfEarlierKeys(names);
  if (json) printJson(out === undefined ? keys : { file: out, names });
  else
    print(
      out === undefined
        ? [...lineBreak(), ...lines]
        : [`Wrote ${names.join(" and ")} to ${safe(out)}. Keep it out of version control.`],
    );
  return FINE;
}
