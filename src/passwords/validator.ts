import { asUser } from "../app-code/answers.js";
import {
  BOOLEAN,
  checkOptions,
  checkValue,
  FUNCTION,
  refuseOption,
  TEXT,
} from "../app-code/option-checks.js";
import { setPasswordVersion } from "../core/password-version.js";
import { fieldReader, isObject } from "../support/fields.js";
import { createWarnOnce } from "../support/warnings.js";
import { DEFAULT_COST } from "./cost.js";
import { CustomVerifier, type Verify } from "./custom-verify.js";
import { COST, compare, costOf, spendTime } from "./hashes.js";
import { createRehasher, type Rehash } from "./rehash.js";
import { versionOfHash } from "./versions.js";
import { textOf, withoutHash } from "./without-hash.js";

type Found<Account> = Account | false | null | undefined;

export interface PasswordValidatorOptions<Account, HashField extends string> {
  /** Gives the stored account for a login, hash included, or nothing. */
  findUser: (username: string) => Found<Account> | PromiseLike<Found<Account>>;
  /** Where the account keeps its hash: `passwordHash` by default. It may be a dotted path. */
  hashField?: HashField;
  /** The cost of your hashes, and of those for `rehash`. It sets the time of an unknown login until a real hash is seen. */
  cost?: number;
  /** Admits a password of over 72 bytes by its first 72, for hashes from a library that cut it short. */
  truncate?: boolean | undefined;
  /** Checks a password against a hash that is not bcrypt's, such as argon2. Only `true` is a yes. */
  verify?: Verify<Account> | undefined;
  /** Stores a new bcrypt hash, after a login by a hash of another kind or a lower cost. The login does not wait. */
  rehash?: Rehash<Account> | undefined;
}

const OPTIONS = {
  findUser: FUNCTION,
  hashField: TEXT,
  cost: COST,
  truncate: BOOLEAN,
  verify: FUNCTION,
  rehash: FUNCTION,
};

/**
 * Makes a `validate` for accounts that store a password's hash. An unknown login is refused like a wrong
 * password, and as slowly. The user that it gives is the account without the hash. A new hash ends the user's logins.
 *
 * @example
 * const cansec = init({ sessionKey, validate: passwordValidator({ findUser: (login) => users.get(login) }) });
 */
export function passwordValidator<Account extends object, const HashField extends string = "passwordHash">(
  options: PasswordValidatorOptions<Account, HashField>,
): (username: string, password: string | undefined) => Promise<Omit<Account, HashField> | undefined> {
  checkOptions("passwordValidator()", options, OPTIONS, refuseOption);
  checkValue(`the option "findUser" of passwordValidator()`, options.findUser, FUNCTION);
  const hashField = options.hashField ?? "passwordHash";
  const readHash = fieldReader(hashField);
  const warnOnce = createWarnOnce();
  const custom = options.verify && new CustomVerifier(options.verify.bind(options), warnOnce);
  const rehash =
    options.rehash && createRehasher(options.rehash.bind(options), options.cost ?? DEFAULT_COST, warnOnce);
  let highestCost = options.cost ?? undefined;

  /** Every refusal takes the time of the most expensive hash, since each cost doubles the one before. */
  async function evenOut(password: string, spent: number | undefined, isJudged: boolean): Promise<void> {
    const target = highestCost ?? DEFAULT_COST;
    try {
      if (spent === undefined) await spendTime(password, target);
      else for (let cost = spent; cost < target; cost++) await spendTime(password, cost);
    } catch (error) {
      // A 503 from busy threads would tell that the password is wrong, and not count as a guess.
      if (!isJudged) throw error;
    }
  }

  async function matchesBcrypt(password: string, hash: string): Promise<boolean> {
    const outcome = await compare(password, hash);
    if (outcome !== "truncated" || options.truncate) return outcome !== "wrong";
    warnOnce(
      "truncate",
      `A password of over 72 bytes was refused, though its first 72 match the hash. If another library made your hashes by cutting passwords short, use passwordValidator({ truncate: true }).`,
    );
    return false;
  }

  async function matches(password: string, account: Found<Account>, hash: unknown): Promise<boolean> {
    const cost = costOf(hash);
    const isCustom = custom && cost === undefined && typeof hash === "string" && hash !== "";
    let customMs = 0;
    if (cost !== undefined) {
      if (await matchesBcrypt(password, hash as string)) return true;
    } else if (isCustom) {
      const start = performance.now();
      if (await custom.matches(password, hash, account as Account)) return true;
      customMs = performance.now() - start;
    } else if (account) {
      const [kind, advice] = custom
        ? ["hash", ""]
        : ["bcrypt hash", `, or give "verify" for another kind of hash`];
      warnOnce(
        "hash",
        `An account has no ${kind} in "${hashField}", so no password works for it. Check "hashField"${advice}.`,
      );
    }
    await evenOut(password, cost, cost !== undefined || Boolean(isCustom));
    await custom?.evenOut(password, customMs);
    return false;
  }

  return async (username, password) => {
    const account = asUser("findUser", await options.findUser(username)) as Found<Account>;
    const hash = textOf(readHash(account));
    const cost = costOf(hash);
    if (cost !== undefined) highestCost = Math.max(highestCost ?? cost, cost);
    if (
      password !== undefined &&
      !(typeof password === "string" && (await matches(password, account, hash)))
    ) {
      return undefined;
    }
    if (!isObject(account)) return undefined;
    if (password !== undefined) rehash?.(account as Account, password, hash as string);
    // With a hash, each call has a user of its own, so a request that overlaps a change keeps the version that it checked.
    const user = hash ? withoutHash(account, hash, hashField) : account;
    setPasswordVersion(user, versionOfHash(cost === undefined && !custom ? undefined : hash));
    return user as Omit<Account, HashField>;
  };
}
