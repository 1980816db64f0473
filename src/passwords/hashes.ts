import { createHmac } from "node:crypto";
import { checkOptions, refuseOption, wholeNumber } from "../app-code/option-checks.js";
import { CansecError, kindOf } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { DEFAULT_COST } from "./cost.js";
import { HashThreads } from "./hash-threads.js";

// One pool for the process, since the cores are. It starts no thread until there is work.
const threads = new HashThreads();

const MAX_BYTES = 72;
/** Stands before the bcrypt hash of a password that was digested first. This is a stored format. */
const PRE_HASHED = "$cansec-sha256";
const BCRYPT_HASH = /^(?:\$cansec-sha256)?\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/;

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

/** A password as typed, composed and decomposed. Devices differ in which they send, and a hash may be of any. */
export function unicodeFormsOf(password: string): string[] {
  // Ordering a long run of combining marks takes quadratic time.
  if (password.length > LIMITS.normalizedPasswordLength) return [password];
  return [...new Set([password, password.normalize("NFC"), password.normalize("NFD")])];
}

export const fitsBcrypt = (password: string): boolean => Buffer.byteLength(password) <= MAX_BYTES;

/** The form to hash. It is the one given where possible, so that other libraries verify it too. */
export function storedFormOf(password: string): string | undefined {
  const forms = unicodeFormsOf(password);
  // A third form is partly composed, and no other device would arrive at it.
  return (forms.length === 3 ? [...forms.slice(1), password] : forms).find(fitsBcrypt);
}

/**
 * Hashes a password with bcrypt. Rejects one of over 72 bytes, of which bcrypt would ignore the rest.
 *
 * @example
 * await users.add({ login, passwordHash: await hashPassword(password) });
 */
export async function hashPassword(password: string, options: HashOptions = {}): Promise<string> {
  checkOptions("hashPassword()", options, { cost: COST }, refuseOption);
  if (typeof password !== "string") {
    throw new CansecError("CANSEC_BAD_PASSWORD", `A password must be a string, but got ${kindOf(password)}.`);
  }
  const form = storedFormOf(password);
  if (form === undefined) {
    throw new CansecError(
      "CANSEC_BAD_PASSWORD",
      `The password is too long: bcrypt takes at most ${MAX_BYTES} bytes of UTF-8. Choose a shorter one.`,
    );
  }
  return String(await threads.run(form, options.cost ?? DEFAULT_COST));
}

/** `form` is from `storedFormOf`, and `salt` begins with bcrypt's version and cost. */
export const hashWithSalt = async (form: string, salt: string): Promise<string> =>
  String(await threads.run(form, salt));

/** Keyed, so that a list of plain SHA-256 hashes from another site's leak cannot be tried against ours. */
const preHash = (form: string): string => createHmac("sha256", PRE_HASHED).update(form).digest("base64");

/** Hashes a password of any length so that every character counts. One that bcrypt reads whole gets a plain hash. */
export async function hashWholePassword(password: string, cost = DEFAULT_COST): Promise<string> {
  // bcrypt repeats a password with NUL between, so "a" and "a\0a" are one to it.
  if (storedFormOf(password) !== undefined && !password.includes("\0"))
    return hashPassword(password, { cost });
  return PRE_HASHED + (await hashPassword(preHash(password.normalize("NFC")), { cost }));
}

/** `truncated` says that the password is over 72 bytes, and that those match. */
export async function compare(password: string, hash: string): Promise<"right" | "truncated" | "wrong"> {
  if (typeof password !== "string" || costOf(hash) === undefined) return "wrong";
  if (hash.startsWith(PRE_HASHED)) {
    const at = await threads.run(unicodeFormsOf(password).map(preHash), hash.slice(PRE_HASHED.length));
    return typeof at === "number" && at >= 0 ? "right" : "wrong";
  }
  // Long forms are compared too, so that they take as long to refuse as any other.
  const forms = unicodeFormsOf(password).sort((a, b) => Number(fitsBcrypt(b)) - Number(fitsBcrypt(a)));
  // One task for all: a 503 between two forms would tell that the first is wrong, and not count as a guess.
  const at = await threads.run(forms, hash);
  const match = typeof at === "number" ? forms[at] : undefined;
  if (match === undefined) return "wrong";
  return fitsBcrypt(match) ? "right" : "truncated";
}

/**
 * Whether a password, composed or decomposed, matches a `$2a$`, `$2b$` or `$2y$` hash, or one that `cansec/accounts` made.
 * Any other hash matches nothing.
 *
 * @example
 * if (!(await verifyPassword(req.body.oldPassword, account.passwordHash))) return res.sendStatus(403);
 */
export async function verifyPassword(password: string, hash: string): Promise<boolean> {
  return (await compare(password, hash)) === "right";
}

/** Takes as long as checking a password against a hash of this cost. */
export async function spendTime(password: string, cost: number): Promise<void> {
  await verifyPassword(password, `$2b$${String(cost).padStart(2, "0")}$${".".repeat(53)}`);
}
