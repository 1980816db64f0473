import { randomBytes } from "node:crypto";
import { Secret, TOTP } from "otpauth";
import { counterName } from "../../authentication/methods/throttle.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { addSecrets, findSecret, removeSecrets, takeSecret } from "../../directory/accounts/secrets.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { throttled } from "../../site/answers.js";
import type { Context } from "../context.js";
import { withinLimit } from "../rate-limit.js";
import { UNREADABLE_SEED } from "./rotation.js";
import { codeCounterOf, TOTP_KIND, totpOf } from "./state.js";

// 120 bits, so that a fast hash is enough to store them.
const RECOVERY_BYTES = 15;

/** People copy codes with the spaces and hyphens that group them. */
const plain = (code: string): string => code.replace(/[\s-]/g, "").toUpperCase();

/** Base 32 has no 0 and no 1, so those are misread letters. */
const recoveryHash = ({ hash }: Context, userId: string, code: string): string =>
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
  context: Context,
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
      hash: recoveryHash(context, owner, code),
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
  context: Context,
  userId: string,
  isRight: () => Promise<boolean>,
): Promise<boolean> {
  const key = await counterName(context.store, codeCounterOf(context, userId));
  let answer = false;
  const wait = await withinLimit(
    context.store,
    { key, limit: ACCOUNT_LIMITS.wrongCodes, windowMs: ACCOUNT_LIMITS.codeWindowMs },
    async () => {
      answer = await isRight();
      return !answer;
    },
  );
  if (wait) throw throttled(wait);
  return answer;
}

type Also = (db: Transaction) => Promise<void>;

async function useTotp(context: Context, user_id: string, code: string, also: Also): Promise<boolean> {
  const { db: store, seeds } = context;
  const factor = await totpOf(store.reader(), user_id);
  const seed = factor && seeds.open(user_id, { secret: factor.secret, keyId: factor.key_id });
  if (factor && !seed) context.internals.adapterSettings.warnOnce("unreadable-seed", UNREADABLE_SEED);
  const last_step = seed ? stepOf(seed, code) : undefined;
  if (!seed || last_step === undefined) return false;
  return store.write(user_id, async (db) => {
    const current = await totpOf(db, user_id);
    if (!current || current.login_id !== factor.login_id || current.last_step >= last_step) return false;
    await also(db);
    const { secret, keyId: key_id } = seeds.seal(user_id, seed);
    await db.update("factors", { user_id, kind: TOTP_KIND }, { last_step, secret, key_id });
    return true;
  });
}

async function useRecoveryCode(context: Context, userId: string, code: string, also: Also): Promise<boolean> {
  const secret = await findSecret(context.db.reader(), recoveryHash(context, userId, code), ["recovery"]);
  if (!secret) return false;
  return context.commit(
    "useRecoveryCode",
    userId,
    async (db) => (await takeSecret(db, secret.hash)) && also(db).then(() => ({})),
  );
}

/** Spends a code from the authenticator, or a recovery code. `also` runs in the same transaction, and can undo it by throwing. */
export function useCode(
  context: Context,
  userId: string,
  code: string,
  also: Also = async () => {},
): Promise<boolean> {
  const use = /^\d{6}$/.test(plain(code)) ? useTotp : useRecoveryCode;
  return throttlingCodes(context, userId, () => use(context, userId, code, also));
}
