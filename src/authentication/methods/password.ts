import type { Exchange } from "../../core/exchange.js";
import type { Store } from "../../core/state.js";
import { newLoginRecord } from "../logins/logins.js";
import { messageText } from "../response/auth-header.js";
import type { LookUpUser } from "../user-lookup.js";
import type { Credentials } from "./credentials.js";
import { type Evidence, Failure } from "./method.js";
import { type Throttle, Throttled } from "./throttle.js";

export interface PasswordSettings {
  readonly store: Store;
  readonly throttle: Throttle;
  readonly userKeyOf: (username: string) => string;
  readonly lookUpUser: LookUpUser | undefined;
}

/** A password, from Basic or from the login form. `alias` is what was typed, if that has led to the username. */
export async function byPassword(
  { store, throttle, userKeyOf, lookUpUser }: PasswordSettings,
  credentials: Credentials | undefined,
  exchange: Exchange,
  alias?: string,
): Promise<Evidence | Failure> {
  if (!credentials) return new Failure("malformed-credentials");
  if (!lookUpUser) return new Failure("wrong-credentials");
  const { username, password } = credentials;
  // Under both, or a lock on the alias would hold only where it leads to nobody, and so tell who has an account.
  const userKeys = [...new Set([username, alias ?? username].map((name) => userKeyOf(name)))];
  // Stamped first, so that a `revokeUser` while the old password is being checked ends this login too.
  const began = Promise.resolve(store.now());
  // The throttle is asked meanwhile, and may refuse first.
  began.catch(() => {});
  const found = await throttle(userKeys, exchange, () => began.then(() => lookUpUser(username, password)));
  if (found instanceof Throttled)
    return new Failure("throttled", {
      message: "toomanyattempts",
      retryAfter: found.retryAfterSeconds,
      username,
    });
  if (found.error) throw found.error;
  if (!found.user) return new Failure("wrong-credentials", { message: messageText(found.message), username });
  return {
    method: "credentials",
    username: found.username ?? username,
    record: newLoginRecord(userKeyOf(found.username ?? username), await began),
    isNew: true,
    findUser: () => found,
  };
}
