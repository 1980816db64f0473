import bcrypt from "bcryptjs";
import { CansecError, kindOf } from "../core/errors.js";
import { checkOptions, wholeNumber } from "../core/option-checks.js";
import { warn } from "../core/warnings.js";
import { HashThreads } from "./hash-threads.js";

// One pool for the process, since the cores are. It starts no thread until there is work.
const threads = new HashThreads();

const MAX_BYTES = 72;
const BCRYPT_HASH = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/;

export const DEFAULT_COST = 10;

export const COST = wholeNumber(4, 31);

export interface HashOptions {
  /** bcrypt's cost, 10 by default. Each step doubles the time. */
  cost?: number;
}

/** The cost of a bcrypt hash, or `undefined` for anything else. */
export function costOf(hash: unknown): number | undefined {
  const cost = typeof hash === "string" ? BCRYPT_HASH.exec(hash)?.[1] : undefined;
  return cost === undefined ? undefined : Number(cost);
}

/**
 * Hashes a password with bcrypt. Rejects one of over 72 bytes, of which bcrypt would ignore the rest.
 *
 * @example
 * await users.add({ login, passwordHash: await hashPassword(password) });
 */
export async function hashPassword(password: string, options: HashOptions = {}): Promise<string> {
  checkOptions("hashPassword()", options, { cost: COST }, warn);
  if (typeof password !== "string") {
    throw new CansecError("CANSEC_BAD_PASSWORD", `A password must be a string, but got ${kindOf(password)}.`);
  }
  if (bcrypt.truncates(password)) {
    throw new CansecError(
      "CANSEC_BAD_PASSWORD",
      `The password is too long: bcrypt takes at most ${MAX_BYTES} bytes of UTF-8. Choose a shorter one.`,
    );
  }
  return String(await threads.run(password, options.cost ?? DEFAULT_COST));
}

/**
 * Whether a password matches a `$2a$`, `$2b$` or `$2y$` hash. Any other hash matches nothing.
 *
 * @example
 * if (!(await verifyPassword(req.body.oldPassword, account.passwordHash))) return res.sendStatus(403);
 */
export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  if (typeof password !== "string" || costOf(hash) === undefined) return false;
  // Compared first, so that a long password takes as long to refuse as any other.
  return (await threads.run(password, hash)) === true && !bcrypt.truncates(password);
}

/** Takes as long as checking a password against a hash of this cost. */
export async function spendTime(password: string, cost: number): Promise<void> {
  await verifyPassword(password, `$2b$${String(cost).padStart(2, "0")}$${".".repeat(53)}`);
}
