import { type Exchange, type Fields, USER_KEY } from "../core/exchange.js";
import { isObject } from "../core/fields.js";

/** What the session keeps. `user`, `login` and `expiry` are cansecurity's fields, so its sessions open. */
export interface SessionLogin {
  readonly user: unknown;
  readonly login: string;
  /** Seconds since the epoch. */
  readonly expiry: number;
  /** No renewal goes past this: the session began with a token that we cannot renew. */
  readonly until?: number;
}

export interface Sessions {
  /** The session's login, unless it has none or that has expired. */
  read(exchange: Exchange, now: number): SessionLogin | undefined;
  /** `storedUser` is the form of the user that is safe to serialise, and for a cookie to show. */
  write(exchange: Exchange, record: SessionLogin, storedUser: unknown, now: number): Promise<void>;
  end(exchange: Exchange): void;
}

function read(exchange: Exchange, now: number): SessionLogin | undefined {
  const record = exchange.session?.[USER_KEY];
  if (!isObject(record)) return undefined;
  const { user, login, expiry, until } = record;
  if (typeof login !== "string" || typeof expiry !== "number" || !(expiry > now)) return undefined;
  return { user, login, expiry, until: typeof until === "number" ? until : undefined };
}

/** An id that was known before the login, perhaps to someone else, must not be the one that is logged in. */
async function renewId(exchange: Exchange, session: Fields): Promise<void> {
  const { regenerate } = session;
  if (typeof regenerate !== "function") return;
  const data = { ...session };
  await new Promise<void>((resolve, reject) => {
    regenerate.call(session, (error: unknown) => (error ? reject(error) : resolve()));
  });
  Object.assign(exchange.session ?? {}, data);
}

export const appSessions: Sessions = {
  read,
  async write(exchange, record, storedUser, now) {
    if (exchange.session && read(exchange, now)?.login !== record.login)
      await renewId(exchange, exchange.session);
    if (!exchange.session) return;
    // Handlers see the user itself, while the store gets the safe form.
    const toJSON = (): SessionLogin => ({ ...record, user: storedUser });
    exchange.session[USER_KEY] = Object.defineProperty({ ...record }, "toJSON", { value: toJSON });
  },
  end({ session }) {
    if (session) delete session[USER_KEY];
  },
};

export const noSessions: Sessions = {
  read: () => undefined,
  write: async () => {},
  end: () => {},
};
