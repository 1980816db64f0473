import { throwIfError } from "../../app-code/answers.js";
import { timed } from "../../app-code/deadline.js";
import { badOption } from "../../core/errors.js";
import { after, type Eventually } from "../../support/eventually.js";
import { didYouMean } from "../../support/nearest.js";
import { asList } from "../../support/one-or-more.js";
import { digest } from "../logins/digests.js";
import type { LoginRecord } from "../logins/login.js";
import { loginOfClaims } from "../tokens/claims.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import { createClaimsCheck } from "./claim-checks.js";
import { watchMissingSubject } from "./missing-subject.js";
import type { IssuerClaims, TrustedIssuer } from "./options.js";
import { clipped, quoted } from "./quoted.js";
import { createOpeners, type OpenerSettings, type OpenToken } from "./signatures.js";
import { asTemplate, isTemplate, tenantIn } from "./tenants.js";
import { unverifiedClaims } from "./unverified.js";

export type { IssuerClaims, TrustedIssuer } from "./options.js";

/** A provider's token that has verified. Its subject has an account of its own, apart from any login of ours. */
export interface ProviderToken extends LoginRecord {
  /** The provider's name for the user, for the response header. It is never empty. */
  readonly subject: string;
  /** Asks the app who this is. */
  readonly findUser: () => Eventually<unknown>;
}

export interface Issuer {
  /** Rejects with Unavailable when the keys cannot be had. */
  readonly verify: (token: string) => Promise<ProviderToken | InvalidToken>;
}

export interface IssuerSettings extends OpenerSettings {
  /** The instance's own. */
  readonly issuer: string | undefined;
  readonly timeout: number | undefined;
}

const NO_SUBJECT = "-";

function createIssuer(
  name: string,
  trusted: TrustedIssuer,
  open: OpenToken,
  settings: IssuerSettings,
): Issuer {
  const { timeout, warnOnce } = settings;
  const toUser = timed("a trusted issuer's user()", trusted.user.bind(trusted), timeout);
  const check = createClaimsCheck(name, trusted);

  function findUser(given: IssuerClaims, header: Parameters<TrustedIssuer["user"]>[1]): Eventually<unknown> {
    if (given.sub) return toUser(given, header);
    const { claims, isAccidental } = watchMissingSubject(given);
    return after(toUser(claims, header), (user) => {
      if (!isAccidental(throwIfError(user))) return user;
      warnOnce(
        `subject ${name}`,
        `A token of "${name}" has no "sub", but user() relies on that claim to identify the user, so the token is refused. Take the id from another claim, such as "client_id".`,
      );
      return undefined;
    });
  }

  return {
    async verify(token) {
      const opened = await open(token);
      if (opened instanceof InvalidToken) return opened;
      const fault = check(opened);
      if (fault) return fault;
      const payload = opened.payload as IssuerClaims;
      // RFC 8176: the provider's word that it asked for more than one factor.
      const mfa = (Array.isArray(payload.amr) && payload.amr.includes("mfa")) || undefined;
      const login = { ...loginOfClaims(payload), mfa };
      const { sub, ...others } = payload;
      const subject = sub === undefined || sub === null ? undefined : String(sub);
      const claims = (subject ? { ...others, sub: subject } : others) as IssuerClaims;
      return {
        // With no subject, nothing says that two tokens are one user's.
        userKey: subject ? digest(payload.iss, subject) : digest(payload.iss, null, login.id),
        login,
        expiry: payload.exp,
        subject: subject ?? NO_SUBJECT,
        findUser: () => findUser(claims, { ...opened.protectedHeader }),
      };
    },
  };
}

/** Stands in for an issuer that is not listed, so that the app hears of a mistyped one. */
function untrusted(iss: string, names: readonly string[]): Issuer {
  return {
    async verify() {
      const hint = didYouMean(clipped(iss), names) || didYouMean(asTemplate(clipped(iss)), names);
      return new InvalidToken(`The token's issuer ${quoted(iss)} is not in "trustedIssuers".${hint}`);
    },
  };
}

/** Finds the provider that a token names. That one alone then judges it, and our own keys never do. */
export function createIssuers(
  list: readonly TrustedIssuer[],
  settings: IssuerSettings,
): (token: string) => Issuer | undefined {
  const { issuer: own } = settings;
  const issuers = new Map<string, Issuer>();
  for (const [at, trusted] of list.entries()) {
    const openerFor = createOpeners(trusted, `trustedIssuers[${at}]`, settings);
    for (const name of asList(trusted.issuer)) {
      if (issuers.has(name) || name === own) {
        throw badOption(
          `the issuer "${name}" is named twice in "issuer" and "trustedIssuers". Name it once; "audience" and "jwksUri" may be lists.`,
        );
      }
      issuers.set(name, createIssuer(name, trusted, openerFor(name), settings));
    }
  }
  const templates = [...issuers.keys()].filter(isTemplate);
  const names = [...issuers.keys(), ...asList(own)];

  function find(token: string): Issuer | undefined {
    const iss = unverifiedClaims(token)?.iss;
    if (typeof iss !== "string" || iss === own) return undefined;
    const name = issuers.has(iss) ? iss : templates.find((template) => tenantIn(iss, template));
    return name === undefined ? untrusted(iss, names) : issuers.get(name);
  }

  return issuers.size > 0 ? find : () => undefined;
}
