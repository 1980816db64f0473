import { digest } from "../../authentication/logins/digests.js";
import { networkOf } from "../../core/client-network.js";
import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { addSecrets, type Secret, secretsOf, takeSecret } from "../../directory/accounts/secrets.js";
import { addRoles } from "../../directory/changes/users.js";
import { quoted } from "../../directory/errors.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { verifyPassword } from "../../passwords/hashes.js";
import type { Fields } from "../../support/fields.js";
import { newSecret } from "../../support/secrets.js";
import { warn } from "../../support/warnings.js";
import type { Context } from "../context.js";
import { addressIn, has, textIn } from "../fields.js";
import { liftLockout } from "../lockout.js";
import { checkNewPassword, hashNewPassword } from "../new-password.js";
import { findLink, spending } from "../one-time.js";
import { rejection } from "../rejections.js";

// No account exists until its link is used. Anyone can ask for a link to any address, though, and its owner cannot tell
// their own mail from an attacker's. So a link alone sets only the newest password, from the network that chose it.

const networkMark = (exchange: Exchange): string => digest("network", networkOf(exchange.address));

/** Makes the links that wait with another password forget it. */
async function contest(db: Transaction, address: string, passwordHash: string): Promise<void> {
  const waiting = await secretsOf(db, address, "register");
  const rivals = waiting.filter(({ details }) => (details.passwordHash ?? passwordHash) !== passwordHash);
  for (const rival of rivals) await takeSecret(db, rival.hash);
  await addSecrets(
    db,
    rivals.map((rival) => ({ ...rival, details: { network: "" } })),
  );
}

async function sendLink(
  context: Context,
  address: string,
  passwordHash: string,
  network: string,
): Promise<void> {
  const { db: store, mailer } = context;
  const wasSent = await mailer.send(address, "verify-email", async () => {
    const token = newSecret();
    await store.write(async (db) => {
      await contest(db, address, passwordHash);
      const details = { passwordHash, network };
      const expires = Date.now() + ACCOUNT_LIMITS.verifyLinkMs;
      await addSecrets(db, [
        { hash: context.hash(token), purpose: "register", owner: address, expires, details },
      ]);
    });
    return token;
  });
  // A stranger may have used up the address's mail, to leave only their own links in the inbox.
  if (!wasSent) await store.write((db) => contest(db, address, passwordHash));
}

export async function register(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const { holders, mailer, db } = context;
  const [address, password] = [addressIn(body), textIn(body, "password")];
  await checkNewPassword(context, password, address);
  const network = networkMark(exchange);
  await mailer.admit(exchange);
  const newHash = await context.hashPassword(password);
  await mailer.discreetly(async () => {
    if (await holders.byAddress(address)) return () => mailer.send(address, "already-registered");
    return async () => {
      // Someone who asks twice with one password does not compete with themselves.
      const earlier = (await secretsOf(db.reader(), address, "register")).find(
        ({ details }) => details.passwordHash,
      )?.details.passwordHash;
      await sendLink(
        context,
        address,
        earlier && (await verifyPassword(password, earlier)) ? earlier : newHash,
        network,
      );
    };
  });
}

interface NewAccount {
  readonly address: string;
  readonly passwordHash: string;
  readonly roles: readonly string[];
  /** The administrator, for an invitation. */
  readonly invitedBy?: string;
}

/** Gives the new account's id, or nothing if the address has one. */
export async function createAccount(
  { holders, commit, options }: Context,
  { address, passwordHash, roles, invitedBy }: NewAccount,
): Promise<string | undefined> {
  if (await holders.byAddress(address)) return undefined;
  const { id, step } = await holders.create(address, passwordHash);
  const apply = async (db: Transaction) => (await step(db)) && { roles: await addRoles(db, id, roles) };
  try {
    return (await commit(invitedBy === undefined ? "register" : "invite", id, apply, invitedBy))
      ? id
      : undefined;
  } catch (error) {
    // The app's table has the user by now, so a second try finds the address taken.
    if (options.users && roles.length > 0)
      warn(
        `The new user ${quoted(id)} may lack the roles ${roles.map(quoted).join(", ")}, because the directory failed. Assign them.`,
      );
    throw error;
  }
}

/** Uses up a link that has proved an address, and makes its account. */
export async function finishRegistration(
  context: Context,
  link: Secret<"register" | "claim">,
  passwordHash: string,
): Promise<void> {
  const account = { address: link.owner, passwordHash, roles: context.newAccountRoles };
  // Wrong passwords may have been counted before there was an account.
  await liftLockout(context, [link.owner]);
  const id =
    context.options.register && (await spending(context, link, () => createAccount(context, account)));
  if (!id) throw rejection("invalid-link");
}

/** A `password` in the body replaces the one of the registration. It is needed where that may be an attacker's. */
export async function verifyEmail(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const link = await findLink(context, textIn(body, "token"), "register");
  const { passwordHash, network } = link.details;
  if (has(body, "password"))
    return finishRegistration(
      context,
      link,
      await hashNewPassword(context, textIn(body, "password"), link.owner),
    );
  if (!passwordHash || network !== networkMark(exchange)) throw rejection("password-required");
  return finishRegistration(context, link, passwordHash);
}
