import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { Accounts } from "../accounts.js";
import { issue } from "../one-time.js";
import type { Account } from "../users/user-store.js";

const { resetLinkMs, inviteLinkMs } = ACCOUNT_LIMITS;

/** Earlier links go on working until one is used, so neither a lost mail nor a stranger's request takes one away. */
export async function sendResetLink(
  accounts: Accounts,
  { id, address, version, isDisabled }: Account,
  kind: "reset" | "invite",
  counter?: string,
): Promise<boolean> {
  if (!address || isDisabled) return false;
  const lastsMs = kind === "invite" ? inviteLinkMs : resetLinkMs;
  return accounts.mailer.send(
    address,
    kind,
    () => issue(accounts, "reset", id, lastsMs, { address, version }),
    counter,
  );
}
