import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { type Secret, secretsOf } from "../../directory/accounts/secrets.js";
import { addRoles } from "../../directory/changes/users.js";
import type { Fields } from "../../support/fields.js";
import { newSecret } from "../../support/secrets.js";
import type { Context } from "../context.js";
import { registrationCookie } from "../cookies.js";
import { has, newAddressIn, textIn } from "../fields.js";
import { liftLockout } from "../lockout.js";
import { checkNewPassword, hashNewPassword } from "../new-password.js";
import { findLink, issue } from "../one-time.js";
import { rejection } from "../rejections.js";

// No account exists until its link is used. Anyone can ask for a link to any address, though, and its owner cannot tell
// their own mail from an attacker's. So the link proves only the address, and a cookie tells whose password to take.

export async function register(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const { holders, mailer } = context;
  const [{ address, typed }, password] = [newAddressIn(body), textIn(body, "password")];
  await checkNewPassword(context, password, address);
  await mailer.admit(exchange);
  const secret = newSecret();
  const details = { passwordHash: await context.hashPassword(password), browser: context.hash(secret) };
  await mailer.discreetly(async () => {
    if (await holders.isTaken(typed)) return () => mailer.send(address, "already-registered");
    return () =>
      mailer.send(address, "verify-email", () =>
        issue(context, "register", address, ACCOUNT_LIMITS.verifyLinkMs, details),
      );
  });
  registrationCookie(context).write(exchange, secret);
}

/** Uses up a link that has proved an address, and makes its account. */
export async function finishRegistration(
  context: Context,
  link: Secret<"register" | "claim">,
  passwordHash: string,
): Promise<void> {
  // Wrong passwords may have been counted before there was an account.
  await liftLockout(context, [link.owner]);
  const id =
    context.options.register &&
    (await context.holders.create(link.owner, passwordHash, {
      action: "register",
      link,
      apply: async (db, account) => ({
        email: link.owner,
        roles: await addRoles(db, account.id, context.newAccountRoles),
      }),
    }));
  if (!id) throw rejection("invalid-link");
}

/** The hash of the password that this browser last chose for the address, whichever of its links is opened. */
async function chosenHash(
  context: Context,
  exchange: Exchange,
  address: string,
): Promise<string | undefined> {
  const secret = registrationCookie(context).read(exchange);
  if (!secret) return undefined;
  const waiting = await secretsOf(context.db.reader(), address, "register");
  return waiting.find(({ details }) => details.browser === context.hash(secret))?.details.passwordHash;
}

/** A `password` in the body replaces the one of the registration. Any other browser must send one. */
export async function verifyEmail(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const link = await findLink(context, textIn(body, "token"), "register");
  const passwordHash = has(body, "password")
    ? await hashNewPassword(context, textIn(body, "password"), link.owner)
    : await chosenHash(context, exchange, link.owner);
  if (!passwordHash) throw rejection("password-required");
  return finishRegistration(context, link, passwordHash);
}
