import { checkValue } from "../../app-code/option-checks.js";
import { badOption } from "../../core/errors.js";
import { idText } from "../../core/ids.js";
import { LIMITS } from "../../core/limits.js";
import { newLoginRecord } from "../logins/login.js";
import type { Proof } from "../proof.js";
import type { PasswordSettings } from "./password.js";

/** The app's own word, given to the call named `caller`. */
export async function byAppsWord(
  { clock, userKeyOf, lookUpUser }: PasswordSettings,
  caller: string,
  given: unknown,
  mfa: boolean,
): Promise<Proof> {
  const username = (typeof given === "object" ? undefined : idText(given)) ?? "";
  checkValue(`the username given to ${caller}()`, given, {
    expected: `a string of up to ${LIMITS.loginBytes} bytes`,
    accepts: () => username !== "" && Buffer.byteLength(username) <= LIMITS.loginBytes,
  });
  if (!lookUpUser)
    throw badOption(`${caller}() finds the user by "validate" or in a "directory", and init() got neither.`);
  const record = newLoginRecord(userKeyOf(username), await clock.now());
  return { kind: "vouched", username, record: mfa ? { ...record, login: { ...record.login, mfa } } : record };
}
