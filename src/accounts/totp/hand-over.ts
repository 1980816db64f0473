import type { NeedsSecondFactor } from "../../authentication/begin-login.js";
import type { Exchange } from "../../core/exchange.js";
import type { Accounts } from "../accounts.js";
import { challengeCookie } from "../cookies.js";
import { newChallenge } from "../login.js";

/** Begins the code step for `signIn`. The challenge reaches the page in a cookie, since a URL ends up in logs. */
export async function handOver(
  accounts: Accounts,
  exchange: Exchange,
  pending: NeedsSecondFactor["pending"],
): Promise<{ challenge: string; url?: string }> {
  const { links, settings, adapterSettings, crossSite } = accounts;
  const challenge = await newChallenge(accounts, pending, false);
  if (settings.pages === false) return { challenge };
  if (!links.areKnown)
    adapterSettings.warnOnce(
      "accounts-base-url",
      `signIn() may give a wrong "url". Give "baseUrl" of accounts() the path of its pages too, as in "https://example.com/account".`,
    );
  // Another site's form begins no login in this browser, as with signIn() itself.
  if (!crossSite.mayForge(exchange)) challengeCookie(accounts).write(exchange, challenge);
  return { challenge, url: links.urlOf("login/code") };
}
