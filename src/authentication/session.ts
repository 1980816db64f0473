import { type Exchange, type Fields, USER_KEY } from "../core/exchange.js";
import { isObject } from "../core/fields.js";
import { adoptedLogin, nowInSeconds, readLogin, type Ticket } from "./logins.js";
import { accountOf, digest } from "./names.js";

export interface SessionLogin extends Ticket {
  readonly user: unknown;
  readonly name: string;
  /** No renewal goes past this: the session began with a token that we cannot renew. */
  readonly until?: number | undefined;
}

export interface Sessions {
  /** The session's login, unless it has none or that has expired. */
  read(exchange: Exchange): SessionLogin | undefined;
  /** An id that was known before the login, perhaps to someone else, must not be the one that is logged in. */
  renewId(exchange: Exchange): Promise<void>;
  /** `storedUser` is the form of the user that is safe to serialise, and for a cookie to show. */
  write(exchange: Exchange, record: SessionLogin, storedUser: unknown): void;
  end(exchange: Exchange): void;
}

export const appSessions: Sessions = {
  read(exchange) {
    const record = exchange.session?.[USER_KEY];
    if (!isObject(record)) return undefined;
    const { user, login: name, expiry, until } = record;
    if (typeof name !== "string" || typeof expiry !== "number" || !(expiry > nowInSeconds()))
      return undefined;
    const login = readLogin(record["cs-login"]) ?? adoptedLogin(digest(name, expiry), undefined);
    return {
      user,
      name,
      account: accountOf(name),
      login,
      expiry,
      until: typeof until === "number" ? until : undefined,
    };
  },
  renewId: (exchange) => exchange.renewSessionId(),
  write({ session }, { user, name, login, expiry, until }, storedUser) {
    if (!session) return;
    // `user`, `login` and `expiry` are cansecurity's fields, so that each opens the other's sessions.
    const record: Fields = { user, login: name, expiry, until, "cs-login": login };
    // Handlers see the user itself, while the store gets the safe form.
    const toJSON = (): Fields => ({ ...record, user: storedUser });
    session[USER_KEY] = Object.defineProperty({ ...record }, "toJSON", { value: toJSON });
  },
  end({ session }) {
    if (session) delete session[USER_KEY];
  },
};

export const noSessions: Sessions = {
  read: () => undefined,
  renewId: async () => {},
  write: () => {},
  end: () => {},
};
