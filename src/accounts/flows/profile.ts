import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { findKeys, toKeyRow } from "../../directory/accounts/api-keys.js";
import { PENDING, removeSecrets } from "../../directory/accounts/secrets.js";
import { insertAll } from "../../directory/storage/bulk.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { refuseOtherInput } from "../../site/input.js";
import type { Fields } from "../../support/fields.js";
import { type Caller, confirmPassword } from "../caller.js";
import type { Context } from "../context.js";
import { newAddressIn, textIn } from "../fields.js";
import { checkNewPassword } from "../new-password.js";
import { findLink, issue } from "../one-time.js";
import { rejection } from "../rejections.js";
import { describeSecondFactor } from "../second-factor/state.js";
import { keepingThisDevice, type LoggedIn } from "./login.js";

export interface Profile {
  id: string;
  email: string | null;
  secondFactor: boolean;
  secondFactorRequired: boolean;
  /** How many are left. */
  recoveryCodes: number;
}

export async function profileOf(context: Context, { holder, owesSecondFactor }: Caller): Promise<Profile> {
  const { id, address } = holder;
  return {
    id,
    email: address ?? null,
    secondFactorRequired: owesSecondFactor,
    ...(await describeSecondFactor(context, id)),
  };
}

/** It ends the other logins. API keys stay, since their owner has just shown the old password. */
export async function changePassword(context: Context, caller: Caller, body: Fields): Promise<LoggedIn> {
  const { holders, mailer } = context;
  const { holder } = caller;
  const newPassword = textIn(body, "newPassword");
  await checkNewPassword(context, newPassword, holder.address);
  await confirmPassword(context, caller, body);
  async function change(): Promise<void> {
    const isDone = await holders.setPassword(holder, await context.hashPassword(newPassword), {
      action: "changePassword",
      apply: (db) => removeSecrets(db, holder.id, PENDING).then(() => ({})),
    });
    if (!isDone) throw rejection("unauthenticated");
    mailer.notify(holder.address, "password-changed");
  }
  return keepingThisDevice(context, caller, newPassword, change);
}

/** It also ends the logins that are not listed, such as those that began with Basic. */
export async function endOtherDevices(context: Context, caller: Caller, body: Fields): Promise<LoggedIn> {
  const { exchange, holder, proof } = caller;
  const { username } = proof.proof;
  refuseOtherInput(exchange, body, ["password"]);
  await confirmPassword(context, caller, body);
  context.recorder.note("endLogin", exchange, username, proof.user, "all-others");
  return keepingThisDevice(context, caller, textIn(body, "password"), () =>
    context.revocations.revokeById(holder.id),
  );
}

/** Nothing changes until the link to the new address is used. The answer does not tell whether that address is taken. */
export async function changeEmail(context: Context, caller: Caller, body: Fields): Promise<void> {
  const { holders, mailer } = context;
  const { id, version, address: old } = caller.holder;
  const { address, typed } = newAddressIn(body);
  await confirmPassword(context, caller, body);
  await mailer.admit(caller.exchange);
  await mailer.discreetly(async () => {
    const isTaken = await holders.isTaken(typed);
    mailer.notify(old, "email-change-requested");
    if (isTaken) return () => mailer.send(address, "already-registered");
    return () =>
      mailer.send(address, "change-email", () =>
        issue(context, "change-email", id, ACCOUNT_LIMITS.verifyLinkMs, { address, version, from: old }),
      );
  });
}

async function renameKeys(
  { userKeyOf }: Context,
  db: Transaction,
  user_id: string,
  username: string,
): Promise<void> {
  const keys = await findKeys(db, { user_id });
  if (keys.every((key) => key.username === username)) return;
  await db.remove("api_keys", { user_id });
  await insertAll(
    db,
    "api_keys",
    keys.map((key) => toKeyRow({ ...key, username, userKey: userKeyOf(username) })),
  );
}

/**
 * It takes the account's own login besides the link. Otherwise a stranger could get someone to put their address
 * on the stranger's account. Where the address is also the username, the logins end with it.
 */
export async function confirmEmail(context: Context, { holder }: Caller, body: Fields): Promise<void> {
  const { holders, mailer } = context;
  const link = await findLink(context, textIn(body, "token"), "change-email");
  const { address, version, from = holder.address } = link.details;
  if (link.owner !== holder.id || version !== holder.version) throw rejection("invalid-link");
  const isDone = await holders.setAddress(holder, address, {
    action: "changeEmail",
    link,
    async apply(db, { id, username }) {
      await removeSecrets(db, id, PENDING);
      await renameKeys(context, db, id, username);
      return { from: from ?? null, to: address };
    },
  });
  if (!isDone) throw rejection("email-taken");
  mailer.notify(from, "email-changed");
}
