import { ACCOUNT_LIMITS } from "../core/limits.js";

export type PasswordFault =
  "password-too-short" | "password-too-long" | "password-common" | "password-malformed";

const { shortestPassword, longestPassword } = ACCOUNT_LIMITS;

export const PASSWORD_FAULTS: Readonly<Record<PasswordFault, string>> = {
  "password-too-short": `The password is too short. Use at least ${shortestPassword} characters.`,
  "password-too-long": `The password is too long. Use at most ${longestPassword} characters.`,
  "password-common": "The password is too common, so it is easy to guess. Choose another.",
  "password-malformed": "The password holds half of a character. Type it again.",
};

let commonPasswords: Promise<ReadonlySet<string>> | undefined;

async function loadCommonPasswords(): Promise<ReadonlySet<string>> {
  const { dictionary } = await import("@zxcvbn-ts/language-common");
  return new Set(dictionary["passwords-common"].filter(({ length }) => length >= shortestPassword));
}

/** Why a password may not be chosen, if there is a reason. There are no rules on kinds of characters. */
export async function passwordFault(password: string): Promise<PasswordFault | undefined> {
  // Before normalizing, which is slow on a long text. No character has more than four units, even decomposed.
  if (password.length > longestPassword * 4) return "password-too-long";
  // Each half would be hashed as U+FFFD.
  if (/\p{Surrogate}/u.test(password)) return "password-malformed";
  const characters = [...password.normalize("NFC")];
  if (characters.length < shortestPassword) return "password-too-short";
  if (characters.length > longestPassword) return "password-too-long";
  commonPasswords ??= loadCommonPasswords();
  return (await commonPasswords).has(password.normalize("NFKC").toLowerCase())
    ? "password-common"
    : undefined;
}
