import { checkValue } from "../app-code/option-checks.js";
import type { Check, Identity } from "../core/exchange.js";
import { forbidden, GUARD_PASSED, type RefusalReason, unauthenticated } from "../core/verdict.js";

// The guards that ask how the user logged in, and not who they are.

/** A login that falls short gets what an anonymous caller would, since logging in again is the way past. */
const orLogInAgain =
  (reason: RefusalReason, holds: (identity: Identity) => boolean): Check =>
  ({ identity, unauthenticatedAnswer }) => {
    if (identity && holds(identity)) return GUARD_PASSED;
    const refused = unauthenticated(unauthenticatedAnswer);
    return identity ? { ...refused, reason } : refused;
  };

export const carriesPassword = orLogInAgain("credentials-required", ({ method }) => method === "credentials");

export function loggedInWithin(minutes: number): Check {
  checkValue("the minutes of restrictToRecentLogin()", minutes, {
    expected: "a number above 0",
    accepts: (value) => Number.isFinite(value) && Number(value) > 0,
  });
  return orLogInAgain(
    "recent-login-required",
    ({ authenticated: { login } = {} }) =>
      Date.now() / 1000 - (login?.authTime ?? login?.at ?? 0) <= minutes * 60,
  );
}

export const usedSecondFactor: Check = ({ identity, unauthenticatedAnswer }) => {
  if (!identity) return unauthenticated(unauthenticatedAnswer);
  return identity.authenticated?.login.mfa && !identity.isKey
    ? GUARD_PASSED
    : forbidden("second-factor-required");
};
