import { createHash, randomBytes } from "node:crypto";
import { ownField } from "../../support/fields.js";
import { asList } from "../../support/one-or-more.js";
import { createWarnOnce } from "../../support/warnings.js";
import type { CompatRequest, CompatResponse } from "../shared/types.js";
import { current, orUnavailable } from "./database.js";
import { COOKIE_HASH, type Each } from "./models.js";
import type { Document, Model } from "./mongoose.js";

const COOKIE = "session";
/** 32 random bytes. The original's cookie was the session's `_id`, which can be guessed and so opens nothing. */
const COOKIE_VALUE = /^[\w-]{43}$/;
const LOGIN_FIELDS = ["loggedIn", "user"];

const hashOf = (value: string): string => createHash("sha256").update(value).digest("base64url");

function setCookie(req: CompatRequest, res: CompatResponse, value: string): void {
  const others = asList(res.getHeader("Set-Cookie"))
    .map(String)
    .filter((cookie) => !cookie.startsWith(`${COOKIE}=`));
  const cookie = `${COOKIE}=${value}; Path=/; HttpOnly; SameSite=Lax${req.secure ? "; Secure" : ""}`;
  res.setHeader("Set-Cookie", [...others, cookie]);
}

/** Sessions are documents, each found by the hash of its cookie. */
export class Sessions {
  private readonly warnOnce = createWarnOnce();

  constructor(private readonly models: Each<Model>) {}

  /** The request's session, with its user. */
  async find(req: CompatRequest): Promise<Document | null> {
    const value = ownField(req.cookies, COOKIE);
    if (typeof value !== "string" || !COOKIE_VALUE.test(value)) return null;
    const query = this.models.session.findOne({ [COOKIE_HASH]: hashOf(value) });
    return current(
      query.populate({ path: "user", model: this.models.user, options: { readPreference: "primary" } }),
    );
  }

  /** Sets `req.session`, to a new session if none was found. */
  async attach(req: CompatRequest, res: CompatResponse, found: Document | null): Promise<void> {
    const session = found ?? new this.models.session();
    if (!found) {
      this.renew(session, req, res);
      await orUnavailable(this.models.session, () => session.save());
    }
    const { save } = session;
    // Not a hook of the schema, which would run too late for a handler that answers without waiting for the save.
    const value = (...args: unknown[]): Promise<unknown> => {
      if (LOGIN_FIELDS.some((field) => session.isModified(field))) {
        // Both are written, or this cookie could open a login that another request has stored meanwhile.
        for (const field of LOGIN_FIELDS) session.markModified(field);
        this.renew(session, req, res);
      }
      return save.apply(session, args);
    };
    req.session = Object.defineProperty(session, "save", { value, writable: true, configurable: true });
  }

  /** Whoever knew the cookie before a login or a logout has nothing after it. */
  private renew(session: Document, req: CompatRequest, res: CompatResponse): void {
    const value = randomBytes(32).toString("base64url");
    session.set(COOKIE_HASH, hashOf(value));
    if (!res.headersSent) setCookie(req, res, value);
    else {
      this.warnOnce(
        "late",
        "AccessManager could not send a session's new cookie, so the session is lost. Call req.session.save() before you answer.",
      );
    }
  }
}
