import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { removeCredentials } from "../../directory/accounts/credentials.js";
import { secretsOf } from "../../directory/accounts/secrets.js";
import type { Fields } from "../../support/fields.js";
import type { Context } from "../context.js";
import { addressIn, textIn } from "../fields.js";
import type { Holder } from "../holders/holder.js";
import { liftLockout } from "../lockout.js";
import { hashNewPassword } from "../new-password.js";
import { findLink, issue } from "../one-time.js";
import { rejection } from "../rejections.js";
import { finishRegistration } from "./register.js";

const { resetLinkMs, inviteLinkMs } = ACCOUNT_LIMITS;

/** Earlier links go on working until one is used, so neither a lost mail nor a stranger's request takes one away. */
export async function sendResetLink(
  context: Context,
  { id, address, version, isDisabled }: Holder,
  kind: "reset" | "invite",
  counter?: string,
): Promise<boolean> {
  if (!address || isDisabled) return false;
  const lastsMs = kind === "invite" ? inviteLinkMs : resetLinkMs;
  return context.mailer.send(
    address,
    kind,
    () => issue(context, "reset", id, lastsMs, { address, version }),
    counter,
  );
}

export async function forgot(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const { holders, mailer, db } = context;
  const { address, typed } = addressIn(body);
  await mailer.admit(exchange);
  await mailer.discreetly(async () => {
    const holder = await holders.byAddress(typed);
    if (holder) return () => sendResetLink(context, holder, "reset");
    return async () => {
      const hasBegun = (await secretsOf(db.reader(), address, "register")).length > 0;
      if (hasBegun)
        await mailer.send(address, "reset", () => issue(context, "claim", address, resetLinkMs, {}));
    };
  });
}

/** It logs nobody in, so a second factor is still asked for. */
export async function reset(context: Context, body: Fields): Promise<void> {
  const { holders, mailer } = context;
  const [token, password] = [textIn(body, "token"), textIn(body, "password")];
  const link = await findLink(context, token, "reset", "claim");
  if (link.purpose === "claim")
    return finishRegistration(context, link, await hashNewPassword(context, password, link.owner));
  const { address, version } = link.details;
  const holder = await holders.byId(link.owner);
  if (holder?.address !== address || !(await holders.isAt(holder, version, link)))
    throw rejection("invalid-link");
  const passwordHash = await hashNewPassword(context, password, address);
  // First, since nothing could be tried again once the link is spent.
  await liftLockout(context, [holder.username, address]);
  const isDone = await holders.setPassword(holder, passwordHash, {
    action: "resetPassword",
    link,
    apply: (db) => removeCredentials(db, holder.id).then(() => ({})),
  });
  if (!isDone) throw rejection("invalid-link");
  mailer.notify(address, "password-changed");
}
