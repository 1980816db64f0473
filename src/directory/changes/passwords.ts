import { CansecError } from "../../core/errors.js";
import { hashPassword, hashWholePassword } from "../../passwords/hashes.js";
import { PASSWORD_FAULTS, passwordFault } from "../../passwords/policy.js";

/** Under `strict` a password is held to the policy of the account flows. Otherwise any will do that bcrypt takes. */
export async function hashNewPassword(password: string, isStrict: boolean): Promise<string> {
  if (password === "") throw new CansecError("CANSEC_BAD_PASSWORD", "The password is empty.");
  if (!isStrict || typeof password !== "string") return hashPassword(password);
  const fault = await passwordFault(password);
  if (fault) throw new CansecError("CANSEC_BAD_PASSWORD", PASSWORD_FAULTS[fault]);
  return hashWholePassword(password);
}
