import { generateKeyPairSync, type KeyObject, randomBytes } from "node:crypto";
import { fstatSync } from "node:fs";
import { type ExitCode, FINE } from "../failure.js";
import { writeNewFile } from "../files.js";
import { print, printJson, type ReportOptions, safe } from "../output.js";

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

export function keygen(kind: string, { out, json }: ReportOptions & { out?: string }): ExitCode {
  const keys = makeKeys(kind);
  // On one line with `\n` spelt out, which `init()` reads whether or not the env file's reader expands it.
  const lines = Object.entries(keys).map(
    ([name, key]) => `${name}=${key.includes("\n") ? JSON.stringify(key) : key}`,
  );
  if (out !== undefined) writeNewFile(out, `${lines.join("\n")}\n`);
  const names = Object.keys(keys);
  if (json) printJson(out === undefined ? keys : { file: out, names });
  else
    print(
      out === undefined
        ? [...lineBreak(), ...lines]
        : [`Wrote ${names.join(" and ")} to ${safe(out)}. Keep it out of version control.`],
    );
  return FINE;
}
