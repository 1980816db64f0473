import { credentialsOf } from "../../authentication/methods/credentials.js";
import type { Exchange } from "../../core/exchange.js";
import { flagField, optional, textField, type ValuesOf } from "../../site/endpoint.js";
import { parseAddress } from "../../support/address.js";
import type { Accounts } from "../accounts.js";
import { provedBy } from "../confirm.js";
import { endpoint } from "../endpoint.js";
import { finishLogin, type LoggedIn, newChallenge } from "../login.js";
import { rejection } from "../rejections.js";
import { reportingLogin } from "../reports.js";

/** `email` may also be a username that is no address. */
const INPUT = { email: textField, password: textField, remember: optional(flagField) };

async function byPassword(
  accounts: Accounts,
  exchange: Exchange,
  { email: typed, password, remember = false }: ValuesOf<typeof INPUT>,
): Promise<LoggedIn | { challenge: string }> {
  const { userStore, logins } = accounts;
  const address = parseAddress(typed);
  // The directory finds an account by its address itself, as it checks the password.
  const account = accounts.accountsAreLogins ? undefined : await userStore.byAddress(typed);
  const plain = address ?? typed.trim();
  const username = accounts.accountsAreLogins ? typed : (account?.username ?? plain);
  // Also for an address that has no account, so that it is throttled alike and takes as long.
  const result = await logins.beginByPassword(exchange, credentialsOf(username, password), plain);
  const proved = provedBy(result);
  const id = proved && accounts.idOf(proved.user);
  if (!proved || id === undefined || (account && id !== account.id)) throw rejection("wrong-credentials");
  if (result.status === "done") return finishLogin(accounts, exchange, result, remember);
  return { challenge: await newChallenge(accounts, proved, remember) };
}

export const logIn = endpoint({
  method: "POST",
  path: "login",
  access: "anyone",
  input: INPUT,
  run: (accounts, exchange, input) =>
    reportingLogin(accounts, exchange, () => byPassword(accounts, exchange, input)),
});
