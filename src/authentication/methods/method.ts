import type { AuthMethod, Exchange } from "../../core/exchange.js";
import { isTokenRefusal, type RefusalReason } from "../../core/verdict.js";
import type { Eventually } from "../../support/eventually.js";
import type { LoginRecord } from "../logins/logins.js";
import type { SessionLogin } from "../sessions/record.js";
import type { Token } from "../tokens/tokens.js";
import type { Lookup } from "../user-lookup.js";

/** Who the caller claims to be, and how that was proved. It admits nobody until the pipeline has passed it. */
export interface Evidence {
  readonly method: AuthMethod;
  readonly username: string;
  /** The login that was shown, or one that begins with this request. */
  readonly record: LoginRecord;
  readonly isNew?: boolean;
  /** No renewal goes past this. */
  readonly until?: number | undefined;
  readonly isCookie?: boolean;
  /** The browser may have sent it by itself, also for another site's page: a cookie, or a password that it remembers. */
  readonly isAmbient?: boolean;
  /** The token of ours that the request came with. */
  readonly token?: Token;
  /** An identity provider's token. It is sent back as it is, and opens no session, whose login would pass for ours. */
  readonly providerToken?: string;
  /** An API key. It gets no token and no session. */
  readonly isKey?: boolean;
  /** The user as the token or the session shows it. */
  readonly shownUser?: () => unknown;
  /** Where the user comes from, if not from looking the name up. */
  readonly findUser?: () => Eventually<Lookup>;
}

/** Credentials that prove nothing. */
export class Failure {
  constructor(
    readonly reason: RefusalReason,
    readonly extras: {
      /** For the client. */
      readonly message?: string | undefined;
      /** For the app. */
      readonly detail?: string | undefined;
      readonly retryAfter?: number;
      /** The name that came with a password. */
      readonly username?: string;
      /** The login that the password would have begun, had the user no second factor. */
      readonly pending?: LoginRecord & { readonly user: unknown };
    } = {},
  ) {}

  /** What the client is told, if anything. Every refused token gets the same words. */
  messageFor(invalidTokenMessage: string): string | undefined {
    return isTokenRefusal(this.reason) ? invalidTokenMessage : this.extras.message;
  }
}

/** What a way in makes of a request. `undefined` is a caller who shows nothing. */
export type Finding = Evidence | Failure | undefined;

/** Reads one kind of credentials from a request. `held` is the login in the request's session. */
export type WayIn = (exchange: Exchange, held: SessionLogin | undefined) => Eventually<Finding>;
