import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const { SESSION_KEY, DATABASE_URL = "" } = process.env;

/** Second factors are encrypted under the key, so it must last as long as the database. A real app sets SESSION_KEY. */
function keptKey(): string {
  const key = randomBytes(32).toString("hex");
  const [, database = "example.db"] = /^sqlite:(?:\/\/)?([^?]+)/.exec(DATABASE_URL) ?? [];
  if (database === ":memory:") return key;
  const file = join(dirname(database), "example.key");
  try {
    writeFileSync(file, key, { flag: "wx", mode: 0o600 });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
  return readFileSync(file, "utf8").trim();
}

export const sessionKey = SESSION_KEY ?? keptKey();
