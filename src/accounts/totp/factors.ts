import { digest } from "../../authentication/logins/digests.js";
import { removeSecrets, secretsOf } from "../../directory/accounts/secrets.js";
import type { Records } from "../../directory/storage/records.js";
import type { Reader, Transaction } from "../../directory/storage/storage.js";
import type { Instance } from "../instance.js";

/** The one kind so far. Another kind is another row for the same user. */
export const TOTP_KIND = "totp";

export const totpOf = async (db: Reader, user_id: string): Promise<Records["factors"] | undefined> =>
  (await db.find("factors", { where: { user_id, kind: TOTP_KIND } }))[0];

/** The name under which a user's wrong codes are counted. A reset does not lift that lock, and only an administrator can. */
export const codeCounterOf = ({ options }: Instance, userId: string): string =>
  digest("codes", options.realm, userId);

export async function describeSecondFactor(
  { db }: Instance,
  userId: string,
): Promise<{ secondFactor: boolean; recoveryCodes: number }> {
  const [factor, codes] = await Promise.all([
    totpOf(db.reader(), userId),
    secretsOf(db.reader(), userId, "recovery"),
  ]);
  return { secondFactor: factor !== undefined, recoveryCodes: codes.length };
}

/** Gives whether there was one. The caller ends the logins, which would otherwise count as having passed the next one. */
export async function removeFactor(db: Transaction, user_id: string): Promise<boolean> {
  await removeSecrets(db, user_id, ["recovery", "challenge"]);
  return (await db.remove("factors", { user_id })) > 0;
}
