import { checkValue } from "../../app-code/option-checks.js";
import type { DirectoryMemory } from "../../core/directory.js";
import { badOption, CansecError } from "../../core/errors.js";
import { idText } from "../../core/ids.js";
import { LIMITS } from "../../core/limits.js";
import { newLoginRecord } from "../logins/login.js";
import type { Proof } from "../proof.js";
import type { PasswordSettings } from "./password.js";

export interface VouchedSettings extends PasswordSettings {
  /** The directory, where its accounts are the logins. */
  readonly accounts: DirectoryMemory | undefined;
}

/** An account goes by its id or its present address. A text that names two is refused, since either could be meant. */
async function accountIdOf({ logins, load }: DirectoryMemory, name: string, caller: string): Promise<string> {
  const holder = await logins.userIdAt(name);
  if (holder === undefined || holder === name) return name;
  const { version, isDisabled } = await load(name);
  if (version === undefined && !isDisabled) return holder;
  throw new CansecError(
    "CANSEC_NO_ACCOUNT",
    `cansec: ${caller}() was given one account's id, which is also another's address. Pass the first one's address, or the other's id.`,
  );
}

/** The app's own word, given to the call named `caller`. */
export async function byAppsWord(
  { clock, userKeyOf, lookUpUser, accounts }: VouchedSettings,
  caller: string,
  given: unknown,
  mfa: boolean,
): Promise<Proof> {
  const name = (typeof given === "object" ? undefined : idText(given)) ?? "";
  checkValue(`the username given to ${caller}()`, given, {
    expected: `a string of up to ${LIMITS.loginBytes} bytes`,
    accepts: () => name !== "" && Buffer.byteLength(name) <= LIMITS.loginBytes,
  });
  if (!lookUpUser)
    throw badOption(`${caller}() finds the user by "validate" or in a "directory", and init() got neither.`);
  const username = accounts ? await accountIdOf(accounts, name, caller) : name;
  const record = newLoginRecord(userKeyOf(username), await clock.now());
  return { kind: "vouched", username, record: mfa ? { ...record, login: { ...record.login, mfa } } : record };
}
