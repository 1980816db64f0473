import { timed } from "../../app-code/deadline.js";
import { messageOf } from "../../core/errors.js";
import { type Exchange, USER_KEY } from "../../core/exchange.js";
import type { Realm } from "../../core/realm.js";
import { after, type Eventually } from "../../support/eventually.js";
import { type Fields, isObject } from "../../support/fields.js";
import type { WarnOnce } from "../../support/warnings.js";
import { nowInSeconds } from "../logins/login.js";
import {
  isUnderKeysOf,
  REALM_FIELD,
  readRecord,
  type SessionLogin,
  showUser,
  toRecord,
  withoutUser,
} from "./record.js";

/** One realm's part of the app's session. */
export interface Sessions {
  readonly isOn: boolean;
  /** A request has had a session from a cookie or a store, which a restart does not end. */
  outlastProcess(): boolean;
  /** The session's login, unless it has none or that has expired. */
  read(exchange: Exchange): SessionLogin | undefined;
  /** The last login that the session had, also if it has expired or left the session. */
  last(exchange: Exchange): SessionLogin | undefined;
  /** Puts a login into the session under a new id, since someone else may know the old one. */
  begin(exchange: Exchange, next: SessionLogin): Eventually<void>;
  /** Stores a change to the login that the session holds. */
  update(exchange: Exchange, next: SessionLogin): Eventually<void>;
  /** Puts the user at `session["X-CS-Auth"].user` for this request, and stores nothing. */
  show(exchange: Exchange, user: unknown): void;
  /** Takes the login out. `isRevoked` says that a later logout has nothing left to end. */
  end(exchange: Exchange, isRevoked?: boolean): void;
}

export interface SessionSettings {
  readonly realm: Realm;
  readonly userKeyOf: (username: string) => string;
  readonly timeout: number | undefined;
  readonly warnOnce: WarnOnce;
}

/** The keys of what the app keeps. koa-session and @fastify/secure-session have a method that leaves out their own. */
function appKeysOf(session: Fields): string[] {
  const dataOf = [session.toJSON, session.data].find((method) => typeof method === "function");
  return Object.keys(dataOf?.call(session) ?? session).filter(
    (key) => key !== "cookie" && !key.startsWith(USER_KEY) && typeof session[key] !== "function",
  );
}

function remove(session: Fields, key: string): void {
  if (session[key] === undefined) return;
  // @fastify/secure-session sees an assignment, but no `delete`.
  session[key] = undefined;
  delete session[key];
}

const isSameUser = (one: SessionLogin, other: SessionLogin): boolean =>
  one.login.user && other.login.user ? one.login.user === other.login.user : one.username === other.username;

export function createSessions({ realm, userKeyOf, timeout, warnOnce }: SessionSettings): Sessions {
  const ownKey = `${USER_KEY}:${realm.id}`;
  /** Holds a login that has left the session, with the keys of the data that its user left behind. */
  const formerKey = `${ownKey}:former`;
  const renewId = timed("the session store", (exchange: Exchange) => exchange.renewSessionId(), timeout);
  const save = timed("the session store", (exchange: Exchange) => exchange.saveSession(), timeout);

  /** The first realm to log in has the documented place, and any other has one of its own. */
  function keyIn(session: Fields): string {
    const first = session[USER_KEY];
    const isTaken = isObject(first) && (first[REALM_FIELD] ?? realm.id) !== realm.id;
    return isTaken || session[ownKey] ? ownKey : USER_KEY;
  }

  const storedIn = (session: Fields): SessionLogin | undefined =>
    readRecord(session[keyIn(session)], userKeyOf);
  const lastIn = (session: Fields): SessionLogin | undefined =>
    storedIn(session) ?? readRecord(session[formerKey], userKeyOf);
  /** An instance that differs only in its keys has the same place. Its login is not ours to admit or to end. */
  const ifOwn = (stored: SessionLogin | undefined): SessionLogin | undefined =>
    stored && isUnderKeysOf(realm, stored) ? stored : undefined;

  /** What the last user wrote. What came after their login had left is an anonymous visitor's. */
  function lastUsersKeys(session: Fields): string[] {
    const former = session[formerKey];
    return !storedIn(session) && isObject(former) && Array.isArray(former.keys)
      ? former.keys
      : appKeysOf(session);
  }

  let outlastProcess: boolean | undefined;

  return {
    isOn: true,
    outlastProcess: () => outlastProcess === true,
    read({ session, request }) {
      if (!session) return undefined;
      outlastProcess ??= Reflect.get(request, "sessionStore")?.constructor.name !== "MemoryStore";
      const inSession = ifOwn(storedIn(session));
      return inSession && inSession.expiry > nowInSeconds() ? inSession : undefined;
    },
    last: ({ session }) => session && ifOwn(lastIn(session)),
    begin(exchange, next) {
      const before = exchange.session;
      if (!before) return undefined;
      const last = lastIn(before);
      const stale = last && !(ifOwn(last) && isSameUser(last, next)) ? lastUsersKeys(before) : [];
      return after(renewId(exchange), () => {
        const session = exchange.session ?? {};
        for (const key of [...stale, formerKey]) remove(session, key);
        session[keyIn(session)] = toRecord(next, realm);
      });
    },
    update(exchange, next) {
      const { session } = exchange;
      if (!session) return undefined;
      session[keyIn(session)] = toRecord(next, realm);
      // At once: saved at the end of a slow request, this copy would undo what others have written meanwhile.
      return Promise.resolve(save(exchange)).catch((error) =>
        warnOnce("session-save", `A login could not be renewed in the session store: ${messageOf(error)}`),
      );
    },
    show({ session }, user) {
      const record = session?.[keyIn(session)];
      if (isObject(record)) showUser(record, user);
    },
    end({ session }, isRevoked = false) {
      if (!session) return;
      const key = keyIn(session);
      const [record, inSession] = [session[key], storedIn(session)];
      // An expired one goes, or handlers would see the user of a key that is long gone.
      if (inSession && !ifOwn(inSession) && inSession.expiry > nowInSeconds()) return;
      remove(session, key);
      if (!inSession) return;
      const keys = appKeysOf(session);
      if (keys.length > 0 || !isRevoked) session[formerKey] = { ...withoutUser(record as Fields), keys };
    },
  };
}

export const noSessions: Sessions = {
  isOn: false,
  outlastProcess: () => false,
  read: () => undefined,
  last: () => undefined,
  begin: () => {},
  update: () => {},
  show: () => {},
  end: () => {},
};
