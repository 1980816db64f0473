import { messageOf } from "../core/errors.js";
import type { Exchange } from "../core/exchange.js";
import { ACCOUNT_LIMITS } from "../core/limits.js";
import { addSecrets, removeSecrets, secretsOf } from "../directory/accounts/secrets.js";
import { addRoles } from "../directory/changes/users.js";
import { checkHoldable, readNames } from "../directory/names.js";
import type { Transaction } from "../directory/storage/storage.js";
import { badRequest, Rejection } from "../site/answers.js";
import type { Fields } from "../support/fields.js";
import { newSecret } from "../support/secrets.js";
import { warn } from "../support/warnings.js";
import type { Context } from "./context.js";
import { newAddressIn } from "./fields.js";
import { type LoggedIn, logIn, logInWithCode } from "./flows/login.js";
import { sendResetLink } from "./flows/reset.js";
import type { Holder } from "./holders/holder.js";
import { rejection } from "./rejections.js";
import type { MailKind } from "./types.js";

/** What the console can do once `accounts()` is mounted on the same instance. Each member throws a Rejection. */
export interface MountedAccounts {
  readonly canInvite: boolean;
  /** The page on which a user manages their account, where there is one. */
  pageUrl(): string | undefined;
  holderOf(id: string): Promise<Holder | undefined>;
  holderAt(typed: string): Promise<Holder | undefined>;
  /** Takes `{ email, roles }`, makes the account with a password that nobody knows, and gives its id. */
  invite(body: Fields, actor: string): Promise<string>;
  sendReset(id: string, actor: string): Promise<void>;
  notify(holder: Holder, kind: MailKind): void;
  logIn(exchange: Exchange, body: Fields): Promise<LoggedIn | { challenge: string }>;
  logInWithCode(exchange: Exchange, body: Fields): Promise<LoggedIn>;
}

export function mountedAccounts(context: Context): MountedAccounts {
  const { holders, links, options, commit, mailer, db } = context;
  const canInvite = !options.users || options.users.create !== undefined;

  function needLinks(): void {
    if (!links.areKnown)
      throw new Rejection(
        409,
        "no-base-url",
        `Give "baseUrl" of accounts() the path of its pages too, as in "https://example.com/account".`,
      );
  }

  /** An administrator waits for the mail, and so learns that it failed. It has a limit apart from what strangers can use up. */
  async function send(id: string, kind: "reset" | "invite"): Promise<void> {
    const holder = await holders.byId(id);
    if (!holder?.address || holder.isDisabled)
      throw new Rejection(409, "no-address", "This user has no enabled account with an address.");
    const wasSent = await sendResetLink(context, holder, kind, "administrator").catch((error) => {
      warn(`accounts() could not send a mail: ${messageOf(error)}`);
      const made = kind === "invite" ? "The account was made, but its" : "The";
      throw new Rejection(
        502,
        "mail-failed",
        `${made} mail could not be sent. Send a reset when the mailer works again.`,
      );
    });
    if (!wasSent)
      throw new Rejection(429, "throttled", "This address has had too many mails. Try again in an hour.", {
        "Retry-After": String(ACCOUNT_LIMITS.mailWindowMs / 1000),
      });
  }

  /** An account whose invitation never went out is invited again. */
  async function resumeInvitation(
    typed: string,
    roles: string[],
    actor: string,
  ): Promise<string | undefined> {
    const id = (await holders.byAddress(typed))?.id;
    if (id === undefined || (await secretsOf(db.reader(), id, "unsent")).length === 0) return undefined;
    async function apply(own: Transaction): Promise<object | false> {
      const added = await addRoles(own, id as string, roles);
      return added.length > 0 && { roles: added };
    }
    await commit("assign", id, apply, actor);
    return id;
  }

  async function createInvited(address: string, roles: string[], actor: string): Promise<string> {
    const id = await holders.create(address, await context.hashPassword(newSecret()), {
      action: "invite",
      actor,
      async apply(own, { id: owner }) {
        const expires = Date.now() + ACCOUNT_LIMITS.inviteLinkMs;
        await addSecrets(own, [{ hash: newSecret(), purpose: "unsent", owner, expires, details: {} }]);
        return { email: address, roles: await addRoles(own, owner, roles) };
      },
    });
    if (id === undefined) throw rejection("email-taken");
    return id;
  }

  return {
    canInvite,
    pageUrl: () => (options.pages !== false && links.areKnown ? links.urlOf("") : undefined),
    holderOf: (id) => holders.byId(id),
    holderAt: (typed) => holders.byAddress(typed),
    async invite(body, invitedBy) {
      if (!canInvite) throw badRequest(`An invitation needs "users.create" in accounts().`);
      needLinks();
      const { address, typed } = newAddressIn(body);
      const roles = readNames(body.roles ?? [], "role").map(checkHoldable);
      // The table may compare exactly, and hold the address as it is typed here.
      if ((await holders.isTaken(typed)) && !(await holders.isTaken(address))) throw rejection("email-taken");
      const id =
        (await resumeInvitation(address, roles, invitedBy)) ??
        (await createInvited(address, roles, invitedBy));
      await send(id, "invite");
      // The mail has gone, so the answer must not fail. The mark only lets the invitation be sent again.
      await db.write(id, (own) => removeSecrets(own, id, ["unsent"])).catch(() => {});
      return id;
    },
    async sendReset(id, actor) {
      needLinks();
      await send(id, "reset");
      await commit("sendReset", id, async () => ({}), actor);
    },
    notify: ({ address }, kind) => mailer.notify(address, kind),
    logIn: (exchange, body) => logIn(context, exchange, body),
    logInWithCode: (exchange, body) => logInWithCode(context, exchange, body),
  };
}
