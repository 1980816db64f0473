import type { LoginResult, NeedsSecondFactor } from "../authentication/begin-login.js";
import { credentialsOf } from "../authentication/methods/credentials.js";
import { throttled } from "../site/answers.js";
import { textField, type ValuesOf } from "../site/endpoint.js";
import type { Accounts } from "./accounts.js";
import type { Caller } from "./caller.js";
import { rejection } from "./rejections.js";
import { reportingRefusal } from "./reports.js";

/** What an endpoint takes to confirm who its caller is. Another kind of credential is a field here, and a case in `beginAgain`. */
export const CONFIRMATION = { password: textField };

export type Confirmation = ValuesOf<typeof CONFIRMATION>;

/** Begins a login with the caller's credential, under the throttle of any other. */
export const beginAgain = (
  { logins }: Accounts,
  { exchange, loginName }: Caller,
  { password }: Confirmation,
): Promise<LoginResult> => logins.beginByPassword(exchange, credentialsOf(loginName, password));

/** The step before a sensitive change. A wrong credential gets 403, since the login itself is good. */
export const confirmIdentity = (
  accounts: Accounts,
  caller: Caller,
  confirmation: Confirmation,
): Promise<void> =>
  reportingRefusal(accounts, caller.exchange, async () => {
    const proved = provedBy(await beginAgain(accounts, caller, confirmation));
    if (!proved || accounts.idOf(proved.user) !== caller.account.id) throw rejection("wrong-password");
  });

/** Whose first proof was right, if anyone's. It throws where the throttle has refused to look. */
export function provedBy(result: LoginResult): NeedsSecondFactor["pending"] | undefined {
  if (result.status !== "refused") return result.status === "done" ? result : result.pending;
  if (result.refusal.retryAfter) throw throttled(result.refusal.retryAfter);
  return undefined;
}
