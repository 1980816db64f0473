import { createHash, randomBytes } from "node:crypto";
import { costOf } from "./hashes.js";

// A password's version is eight characters of bcrypt's alphabet. Tokens and salts hold them, so all this is a stored format.

/** Begins the salt of a hash that `rehash` was given. The version of the hash that it replaced comes next. */
const CARRIES = "keep";
const NO_PASSWORD = "unusable";
/** One for all such hashes, since a digest of one would let whoever reads a token test guesses. */
const MAYBE_UNSALTED = "unsalted";

const SALTED = [
  // bcrypt, also behind a prefix.
  /\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/,
  // A named scheme that ends in $salt$digest.
  /^\W?(?:argon2|scrypt|pbkdf2|[56y](?=\$)).*\$[\w+/.=-]{8,}\$[^$]+$/,
  // A salt and a digest in hex or base64, as apps join them after Node's scrypt or pbkdf2.
  /(?:^|[$:.])[A-Za-z\d+/=]{16,}[$:.][A-Za-z\d+/=]{16,}$/,
];
const SHORTEST_HASH = 13;

const inBcryptAlphabet = (base64: string): string => base64.replaceAll("+", ".");

/** It changes with the hash, but for a rehash. Without the salt, which stays on the server, it tells nothing. */
export function versionOfHash(hash: unknown): string {
  // Django and Unix lock an account with a "!".
  if (typeof hash !== "string" || hash.length < SHORTEST_HASH || hash.startsWith("!")) return NO_PASSWORD;
  if (hash.startsWith(CARRIES, hash.length - 53) && costOf(hash) !== undefined) return hash.slice(-49, -41);
  if (!SALTED.some((form) => form.test(hash))) return MAYBE_UNSALTED;
  return inBcryptAlphabet(createHash("sha256").update(`cansec version ${hash}`).digest("base64").slice(0, 8));
}

/** A new bcrypt setting whose hashes have the old one's version, so that every server knows it with no state. */
export function saltToReplace(oldHash: string, cost: number): string {
  const random = inBcryptAlphabet(randomBytes(8).toString("base64").slice(0, 10));
  return `$2b$${String(cost).padStart(2, "0")}$${CARRIES}${versionOfHash(oldHash)}${random}`;
}
