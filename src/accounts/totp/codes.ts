import { randomBytes } from "node:crypto";
import { Secret, TOTP } from "otpauth";
import { counterName } from "../../authentication/methods/throttle.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { addSecrets, findSecret, removeSecrets, takeSecret } from "../../directory/accounts/secrets.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { throttled } from "../../site/answers.js";
import type { Accounts } from "../accounts.js";
import { withinLimit } from "../rate-limit.js";
import { rejection } from "../rejections.js";
import { codeCounterOf, TOTP_KIND, totpOf } from "./factors.js";
import { UNREADABLE_SEED } from "./rotation.js";

// 120 bits, so that a fast hash is enough to store them.
const RECOVERY_BYTES = 15;

/** People copy codes with the spaces and hyphens that group them. */
const plain = (code: string): string => code.replace(/[\s-]/g, "").toUpperCase();

/** Base 32 has no 0 and no 1, so those are misread letters. */
const recoveryHash = ({ hash }: Accounts, userId: string, code: string): string =>
  hash(JSON.stringify([userId, plain(code).replaceAll("0", "O").replaceAll("1", "L")]));

/** The 30-second step that a code belongs to: this one, the one before or the next, for a clock that is a little off. */
export function stepOf(seed: string, code: string): number | undefined {
  const [token, timestamp] = [plain(code), Date.now()];
  const delta = /^\d{6}$/.test(token)
    ? TOTP.validate({ token, secret: Secret.fromBase32(seed), timestamp, window: 1 })
    : null;
  return delta === null ? undefined : TOTP.counter({ timestamp }) + delta;
}

/** Replaces the user's set, and gives the new codes. */
export async function renewRecoveryCodes(
  accounts: Accounts,
  db: Transaction,
  owner: string,
): Promise<string[]> {
  const codes = Array.from({ length: ACCOUNT_LIMITS.recoveryCodes }, () =>
    Secret.fromHex(randomBytes(RECOVERY_BYTES).toString("hex"))
      .base32.toLowerCase()
      .replace(/.{6}(?!$)/g, "$&-"),
  );
  const expires = Date.now() + ACCOUNT_LIMITS.recoveryCodeMs;
  await removeSecrets(db, owner, ["recovery"]);
  await addSecrets(
    db,
    codes.map((code) => ({
      hash: recoveryHash(accounts, owner, code),
      purpose: "recovery",
      owner,
      expires,
      details: {},
    })),
  );
  return codes;
}

/** One count for each user, however many challenges and addresses the guesses are spread over. */
export async function throttlingCodes(
  accounts: Accounts,
  userId: string,
  isRight: () => Promise<boolean>,
): Promise<boolean> {
  const key = await counterName(accounts.store, codeCounterOf(accounts, userId));
  let answer = false;
  const wait = await withinLimit(
    accounts.store,
    { key, limit: ACCOUNT_LIMITS.wrongCodes, windowMs: ACCOUNT_LIMITS.codeWindowMs },
    async () => {
      answer = await isRight();
      return !answer;
    },
  );
  if (wait) throw throttled(wait);
  return answer;
}

/** A code that is right, and has not been used yet. */
export interface RightCode {
  readonly isRecovery: boolean;
  /** In the transaction of what the code allows. It throws if another request has used the code since. */
  spend(db: Transaction): Promise<void>;
}

async function checkTotp(
  accounts: Accounts,
  user_id: string,
  code: string,
  status: number,
): Promise<RightCode | undefined> {
  const { db: store, seeds } = accounts;
  const factor = await totpOf(store.reader(), user_id);
  const seed = factor && seeds.open(user_id, { secret: factor.secret, keyId: factor.key_id });
  if (factor && !seed) accounts.adapterSettings.warnOnce("unreadable-seed", UNREADABLE_SEED);
  const last_step = seed ? stepOf(seed, code) : undefined;
  if (!seed || last_step === undefined || factor.last_step >= last_step) return undefined;
  return {
    isRecovery: false,
    async spend(db) {
      const current = await totpOf(db, user_id);
      if (!current || current.login_id !== factor.login_id || current.last_step >= last_step)
        throw rejection("wrong-code", status);
      const { secret, keyId: key_id } = seeds.seal(user_id, seed);
      await db.update("factors", { user_id, kind: TOTP_KIND }, { last_step, secret, key_id });
    },
  };
}

async function checkRecoveryCode(
  accounts: Accounts,
  userId: string,
  code: string,
  status: number,
): Promise<RightCode | undefined> {
  const secret = await findSecret(accounts.db.reader(), recoveryHash(accounts, userId, code), ["recovery"]);
  return (
    secret && {
      isRecovery: true,
      async spend(db) {
        if (!(await takeSecret(db, secret.hash))) throw rejection("wrong-code", status);
      },
    }
  );
}

/** Checks a code from the authenticator, or a recovery code. `status` is that of the refusal, should it be used up meanwhile. */
export async function checkCode(
  accounts: Accounts,
  userId: string,
  code: string,
  status: number,
): Promise<RightCode | undefined> {
  const check = /^\d{6}$/.test(plain(code)) ? checkTotp : checkRecoveryCode;
  let right: RightCode | undefined;
  await throttlingCodes(accounts, userId, async () => {
    right = await check(accounts, userId, code, status);
    return right !== undefined;
  });
  return right;
}
