import type { MailKind } from "../types.js";

interface Letter {
  readonly subject: string;
  /** What stands before the link, and what after it. */
  readonly text: readonly [string, string?];
}

const NOT_YOU = "If that was not you, reset your password now:";
const IGNORE = "If you did not ask for this, do not open the link. Nothing will change.";

/** They quote nothing that a user has typed, so nobody can send their own words under the app's name. */
export const LETTERS: Readonly<Record<MailKind, Letter>> = {
  "verify-email": {
    subject: "Confirm your address",
    text: ["To finish making your account, open this link within a day:", IGNORE],
  },
  reset: {
    subject: "Reset your password",
    text: [
      "To choose a new password, open this link within an hour. That logs you out everywhere and removes your API keys.",
      IGNORE,
    ],
  },
  invite: {
    subject: "You are invited",
    text: ["An account has been made for you. To choose its password, open this link within a week:"],
  },
  "change-email": {
    subject: "Confirm your new address",
    text: ["To move your account to this address, open this link within a day:", IGNORE],
  },
  "already-registered": {
    subject: "You have an account already",
    text: [
      "Someone asked to use this address, but it has an account already. If that was you and you have forgotten the password, reset it here:",
      "If it was not you, there is nothing to do.",
    ],
  },
  "email-change-requested": {
    subject: "A change of address was requested",
    text: [`Someone who knows your password asked to move your account to another address. ${NOT_YOU}`],
  },
  "email-changed": {
    subject: "Your address has changed",
    text: [
      "Your account has moved to another address. If that was not you, tell the people who run this site:",
    ],
  },
  "password-changed": {
    subject: "Your password has changed",
    text: [`The password of your account has been changed. ${NOT_YOU}`],
  },
  "second-factor-added": {
    subject: "Two-step login is on",
    text: [
      "Logging in to your account now needs a code from an authenticator app. If you did not set that up, tell the people who run this site:",
    ],
  },
  "second-factor-removed": {
    subject: "Two-step login is off",
    text: [
      "Logging in to your account no longer needs a code. If you did not ask for that, reset your password now:",
    ],
  },
  "key-created": {
    subject: "A new API key was made",
    text: [`An API key has been made for your account. ${NOT_YOU}`],
  },
};

/** The page that each mail leads to. */
export const PAGE_OF: Readonly<Record<MailKind, string>> = {
  "verify-email": "verify-email",
  reset: "reset",
  invite: "reset",
  "change-email": "email/confirm",
  "already-registered": "forgot",
  "email-change-requested": "forgot",
  "email-changed": "login",
  "password-changed": "forgot",
  "second-factor-added": "login",
  "second-factor-removed": "forgot",
  "key-created": "forgot",
};
