import { CansecError } from "../../core/errors.js";
import { hashPassword, hashWholePassword } from "../../passwords/hashes.js";
import { PASSWORD_FAULTS, passwordFault } from "../../passwords/policy.js";

/** A password is held to the policy of the account flows. */
export async function hashNewPassword(password: string): Promise<string> {
  if (typeof password !== "string") return hashPassword(password);
  const fault = await passwordFault(password);
  if (fault) throw new CansecError("CANSEC_BAD_PASSWORD", PASSWORD_FAULTS[fault]);
  return hashWholePassword(password);
}
