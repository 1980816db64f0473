import { timed } from "../app-code/deadline.js";
import { type CrossSiteTests, createCrossSiteTests } from "../core/cross-site.js";
import { hashWholePassword } from "../passwords/hashes.js";
import { type Base, baseOf } from "./base.js";
import { appHolders } from "./holders/app.js";
import { directoryHolders } from "./holders/directory.js";
import type { Holders } from "./holders/holder.js";
import { Links } from "./links.js";
import { Mailer } from "./mail/mailer.js";
import { checkAccountsOptions, rolesOfNewAccounts } from "./options.js";
import { Seeds } from "./second-factor/seeds.js";
import type { AccountsOptions } from "./types.js";

/** What every flow is given. */
export interface Context extends Base {
  readonly options: AccountsOptions;
  readonly name: string;
  readonly links: Links;
  readonly crossSite: CrossSiteTests;
  readonly holders: Holders;
  readonly mailer: Mailer;
  readonly seeds: Seeds;
  readonly hashPassword: (password: string) => Promise<string>;
  readonly newAccountRoles: readonly string[];
  readonly rememberMs: number;
  readonly refusePassword:
    | ((password: string, account: { email: string | undefined }) => unknown)
    | undefined;
}

const DEFAULT_REMEMBER_DAYS = 30;

export function createContext(cansec: unknown, options: AccountsOptions): Context {
  const base = baseOf(cansec);
  checkAccountsOptions(options, base);
  const { timeout } = base.internals.options;
  const links = new Links(options.baseUrl, options.path);
  const name = options.name ?? new URL(options.baseUrl).hostname;
  return {
    ...base,
    options,
    name,
    links,
    crossSite: createCrossSiteTests([links.origin, ...(base.internals.options.trustedOrigins ?? [])]),
    holders: options.users ? appHolders(options.users, base) : directoryHolders(base),
    mailer: new Mailer(
      timed("send", (mail) => options.send(mail), timeout),
      base,
      links,
      name,
    ),
    seeds: new Seeds(base.keys),
    hashPassword: (password) => hashWholePassword(password, options.users?.cost ?? undefined),
    newAccountRoles: rolesOfNewAccounts(options),
    rememberMs: (options.rememberDays ?? DEFAULT_REMEMBER_DAYS) * 86_400_000,
    refusePassword: options.refusePassword
      ? timed("refusePassword", options.refusePassword, timeout)
      : undefined,
  };
}
