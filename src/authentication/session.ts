import type { Eventually } from "../core/eventually.js";
import { type Exchange, type Fields, USER_KEY } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import { adoptedLogin, lastExpiry, nowInSeconds, readLogin, type Ticket } from "./logins.js";
import { accountOf, cansecurityLoginId } from "./names.js";
import { fromUserClaim } from "./user-claim.js";

export interface SessionLogin extends Ticket {
  readonly user: unknown;
  readonly name: string;
  /** No renewal goes past this: the session began with a token that we cannot renew. */
  readonly until?: number | undefined;
  /** Logins that stood under this session id before. A slow request could save one back, so a logout ends them. */
  readonly replaced?: readonly Ticket[] | undefined;
}

function readReplaced(stored: unknown, account: string): Ticket[] | undefined {
  if (!Array.isArray(stored)) return undefined;
  return stored.flatMap((entry) => {
    const login = readLogin(entry?.login);
    const ticket = login && { account, login, expiry: Number(entry.expiry) };
    return ticket && lastExpiry(ticket) > nowInSeconds() ? [ticket] : [];
  });
}

/** What a session's `replaced` becomes when it takes on the login of `next`. */
export function replacedBy(next: Ticket, held: SessionLogin): Ticket[] {
  return [...(held.replaced ?? []), held].filter(({ login }) => login.id !== next.login.id);
}

export interface Sessions {
  /** The session's login, unless it has none or that has expired. */
  read(exchange: Exchange): SessionLogin | undefined;
  /** An id that was known before the login, perhaps to someone else, must not be the one that is logged in. */
  renewId(exchange: Exchange): Eventually<void>;
  /** `userClaim` is the form of the user that is safe to serialise, and for a cookie to show. */
  write(exchange: Exchange, record: SessionLogin, userClaim: unknown): void;
  end(exchange: Exchange): void;
}

export const appSessions: Sessions = {
  read(exchange) {
    const record = exchange.session?.[USER_KEY];
    if (!isObject(record)) return undefined;
    const { user, login: name, expiry, until } = record;
    if (typeof name !== "string" || typeof expiry !== "number" || !(expiry > nowInSeconds()))
      return undefined;
    const login = readLogin(record["cs-login"]) ?? adoptedLogin(cansecurityLoginId(name, expiry), undefined);
    const account = accountOf(name);
    return {
      user,
      name,
      account,
      login,
      expiry,
      until: typeof until === "number" ? until : undefined,
      replaced: readReplaced(record["cs-replaced"], account),
    };
  },
  renewId: (exchange) => exchange.session && exchange.renewSessionId(),
  write({ session }, { user, name, login, expiry, until, replaced }, userClaim) {
    if (!session) return;
    // `user`, `login` and `expiry` are cansecurity's fields, so that each opens the other's sessions.
    const record: Fields = { user, login: name, expiry, until, "cs-login": login };
    if (replaced?.length)
      record["cs-replaced"] = replaced.map((one) => ({ login: one.login, expiry: one.expiry }));
    // Handlers see the user itself, while the store gets the safe form.
    const toJSON = (): Fields => ({ ...record, user: fromUserClaim(userClaim) });
    session[USER_KEY] = Object.defineProperty({ ...record }, "toJSON", { value: toJSON });
  },
  end({ session }) {
    if (session) delete session[USER_KEY];
  },
};

export const noSessions: Sessions = {
  read: () => undefined,
  renewId: () => {},
  write: () => {},
  end: () => {},
};
