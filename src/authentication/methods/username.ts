import { checkValue } from "../../app-code/option-checks.js";
import { badOption } from "../../core/errors.js";
import { idText } from "../../core/ids.js";
import { LIMITS } from "../../core/limits.js";
import { newLoginRecord } from "../logins/logins.js";
import type { Evidence } from "./method.js";
import type { PasswordSettings } from "./password.js";

/** The app's own word, given to the call named `caller`. No password was shown, so it counts as a token. */
export async function byUsername(
  { store, userKeyOf, lookUpUser }: PasswordSettings,
  caller: string,
  given: unknown,
  mfa: boolean,
): Promise<Evidence> {
  const username = (typeof given === "object" ? undefined : idText(given)) ?? "";
  checkValue(`the username given to ${caller}()`, given, {
    expected: `a string of up to ${LIMITS.loginBytes} bytes`,
    accepts: () => username !== "" && Buffer.byteLength(username) <= LIMITS.loginBytes,
  });
  if (!lookUpUser)
    throw badOption(`${caller}() finds the user by "validate" or in a "directory", and init() got neither.`);
  const record = newLoginRecord(userKeyOf(username), await store.now());
  return {
    method: "token",
    username,
    record: mfa ? { ...record, login: { ...record.login, mfa } } : record,
    isNew: true,
  };
}
