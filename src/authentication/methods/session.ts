import { after, type Eventually } from "../../support/eventually.js";
import { isObject } from "../../support/fields.js";
import { userKeyOf } from "../logins/digests.js";
import type { Logins } from "../logins/logins.js";
import type { SessionLogin } from "../sessions/record.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import type { Tokens } from "../tokens/tokens.js";
import { fromUserClaim } from "../tokens/user-claim.js";
import type { Evidence } from "./method.js";

export interface SessionMethodSettings {
  readonly tokens: Tokens;
  readonly logins: Logins;
}

/** The login that the app's session holds. */
export function bySession(
  { tokens, logins }: SessionMethodSettings,
  held: SessionLogin | undefined,
): Eventually<Evidence | undefined> {
  if (!held) return undefined;
  const { username, until } = held;
  const showing = (claim: unknown): Evidence => ({
    method: "session",
    username,
    record: held,
    until,
    isCookie: true,
    isAmbient: true,
    shownUser: () => fromUserClaim(claim),
  });
  if (held.token !== undefined) {
    return after(tokens.identify(held.token), (token) =>
      token instanceof InvalidToken ? undefined : showing(token.userClaim),
    );
  }
  const evidence = showing(isObject(held.user) ? held.user : JSON.stringify(held.user));
  if (held.keyId !== undefined || held.userKey === userKeyOf(username)) return evidence;
  // It is older than the instance's `realm`, so a logout or a `revokeUser` from that time is kept under no realm.
  return after(logins.live([{ ...held, userKey: userKeyOf(username) }]), ([live]) => live && evidence);
}
