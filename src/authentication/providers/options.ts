import {
  checkOptions,
  checkValue,
  FUNCTION,
  ONE_OR_MORE_TEXTS,
  type OptionType,
  TEXT,
} from "../../app-code/option-checks.js";
import type { Warn } from "../../support/warnings.js";
import { KEY, type Key } from "../tokens/key-formats.js";
import type { Fetch } from "./fetch-json.js";

/** The verified claims of an identity provider's token. */
export interface IssuerClaims {
  iss: string;
  /** A number comes as its text. If your provider can leave it out, test for that: it is then `undefined`. */
  sub: string;
  exp: number;
  [claim: string]: unknown;
}

/** The verified header of that token. */
interface IssuerHeader {
  alg: string;
  typ?: string;
  kid?: string;
  [parameter: string]: unknown;
}

/**
 * An identity provider whose tokens are admitted.
 *
 * @example
 * const provider: TrustedIssuer = {
 *   issuer: "https://id.example.com",
 *   audience: "staff-api",
 *   typ: "at+jwt",
 *   user: ({ sub }) => sub && { id: `sso:${sub}` },
 * };
 */
export interface TrustedIssuer<User = unknown> {
  /** The token's `iss`, exactly, or a list. `{tenantid}` in it stands for the token's `tid`. */
  issuer: string | readonly string[];
  /** The name of this API at the provider. It must be in the token's `aud`, or with no `aud` be its `client_id`. */
  audience: string | readonly string[];
  /** Where the provider publishes its keys, over HTTPS. With neither this nor `secret`, OpenID discovery finds them. */
  jwksUri?: string | URL | readonly (string | URL)[] | undefined;
  /** The secret of a provider that signs with HS256, HS384 or HS512. */
  secret?: Key | undefined;
  /** The `typ` that the token's header must have. `at+jwt` keeps ID tokens out. */
  typ?: string | readonly string[] | undefined;
  /** Fetches the keys and the discovery document in place of the global `fetch`, as through a proxy. */
  fetch?: Fetch | undefined;
  /** Makes the user; anything falsy refuses. `sub` is the provider's name for them, and no login of yours. */
  user: (
    claims: IssuerClaims,
    header: IssuerHeader,
  ) => User | false | null | undefined | PromiseLike<User | false | null | undefined>;
}

const isUrl = (value: unknown): boolean => TEXT.accepts(value) || value instanceof URL;

const ISSUER: Record<keyof TrustedIssuer, OptionType> = {
  issuer: ONE_OR_MORE_TEXTS,
  audience: ONE_OR_MORE_TEXTS,
  jwksUri: {
    expected: "a URL, or an array of one or more",
    accepts: (value) => (Array.isArray(value) ? value.length > 0 && [...value].every(isUrl) : isUrl(value)),
  },
  secret: KEY,
  typ: ONE_OR_MORE_TEXTS,
  fetch: FUNCTION,
  user: FUNCTION,
};

export function checkTrustedIssuers(trustedIssuers: readonly TrustedIssuer[], warn: Warn): void {
  for (const [at, trusted] of trustedIssuers.entries()) {
    const prefix = `trustedIssuers[${at}].`;
    checkOptions("init()", trusted, ISSUER, warn, prefix);
    for (const name of ["issuer", "audience", "user"] as const) {
      checkValue(`the option "${prefix}${name}" of init()`, trusted[name], ISSUER[name]);
    }
    if ("secret" in trusted && trusted.secret === undefined && !trusted.jwksUri) {
      warn(`"${prefix}secret" is given but has no value. Is its environment variable set?`);
    }
  }
}
