import { throwIfError } from "../../app-code/answers.js";
import { PASSWORD_FAULTS, passwordFault } from "../../passwords/policy.js";
import { Rejection } from "../../site/answers.js";
import type { Accounts } from "../accounts.js";

/** Holds a password that a user has chosen to the policy, and to the app's own. */
export async function checkNewPassword(
  { refusePassword }: Accounts,
  password: string,
  email: string | undefined,
): Promise<void> {
  const fault =
    (await passwordFault(password)) ??
    (password.trim().toLowerCase() === email ? "password-common" : undefined);
  if (fault) throw new Rejection(400, fault, PASSWORD_FAULTS[fault]);
  const reason = throwIfError(await refusePassword?.(password, { email }));
  if (reason)
    throw new Rejection(
      400,
      "password-refused",
      typeof reason === "string" ? reason : "Choose another password.",
    );
}

export async function hashNewPassword(
  accounts: Accounts,
  password: string,
  email: string | undefined,
): Promise<string> {
  await checkNewPassword(accounts, password, email);
  return accounts.hashPassword(password);
}
