import { Rejection } from "../../site/answers.js";
import { mountedOn, type Settings } from "../settings.js";
import type { Person } from "./person.js";

// Why an action cannot work. The page shows the message in place of a button, and the API refuses with it.

export const noAccounts = (what: string): Rejection =>
  new Rejection(
    409,
    "no-accounts",
    `${what} needs accounts() to be mounted on the same instance as the console.`,
  );

export function obstacleToInvitations(settings: Settings): Rejection | undefined {
  const mounted = mountedOn(settings);
  if (!mounted) return noAccounts("An invitation");
  if (mounted.canInvite) return undefined;
  return new Rejection(
    409,
    "no-accounts",
    `An invitation needs "users.create" in the options of accounts().`,
  );
}

export function obstacleToReset(settings: Settings, { stored }: Person): Rejection | undefined {
  if (!mountedOn(settings)) return noAccounts("A reset link");
  if (stored?.address && !stored.isDisabled) return undefined;
  const lack = stored ? (stored.isDisabled ? "is disabled" : "has no address") : "has no account";
  return new Rejection(409, "no-address", `This user ${lack}, so no reset link can be sent.`);
}

export function obstacleToUnlocking({ usernames }: Person): Rejection | undefined {
  if (usernames.length > 0) return undefined;
  return new Rejection(
    409,
    "unknown-username",
    "The console does not know the name that this user logs in with, so it cannot see their wrong passwords. It learns the name when they next log in with a password.",
  );
}
