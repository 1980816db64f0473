import { BOOLEAN, checkOptions, type OptionType, refuseOption } from "../../app-code/option-checks.js";
import { badOption } from "../../core/errors.js";
import type { Exchange, ResponseHeaders } from "../../core/exchange.js";
import { LIMITS } from "../../core/limits.js";
import { cookieValues, soleCookie } from "../../support/cookies.js";
import type { WarnOnce } from "../../support/warnings.js";
import { nowInSeconds } from "../logins/login.js";
import { isToken } from "../methods/credentials.js";
import type { Token } from "../tokens/tokens.js";
import { isForSharedCaches } from "./shared-caches.js";

/** The attributes of the cookie that holds the token. It is always `HttpOnly`. */
export interface TokenCookieOptions {
  /** `cansec` by default, with a suffix for an instance that has a `realm`, an `issuer` or an `audience`. */
  name?: string | undefined;
  /** `lax` by default. */
  sameSite?: "lax" | "strict" | "none" | undefined;
  /** On by default, except on a developer's own machine. */
  secure?: boolean | undefined;
  domain?: string | undefined;
  /** `/` by default. */
  path?: string | undefined;
}

const matching = (pattern: RegExp, expected: string): OptionType => ({
  expected,
  accepts: (value) => typeof value === "string" && pattern.test(value),
});

const OPTIONS: Record<keyof TokenCookieOptions, OptionType> = {
  name: matching(/^[\w.-]{1,64}$/, "a cookie's name, such as token"),
  sameSite: matching(/^(?:lax|strict|none)$/i, `"lax", "strict" or "none"`),
  secure: BOOLEAN,
  domain: matching(/^[a-z\d.-]+$/i, "a host's name, such as example.com"),
  path: matching(/^\/[!-:<-~]*$/, "a path, such as /app"),
};

const LOOPBACK = /^(?:(?:[\w-]+\.)*localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?$/i;
const PROXY_HEADERS = ["forwarded", "x-forwarded-proto", "x-forwarded-for"];

/** Safari and test clients drop a secure cookie there. A proxy may call the app by such a name too. */
function isPlainHttpOnLoopback(exchange: Exchange): boolean {
  return (
    process.env.NODE_ENV !== "production" &&
    LOOPBACK.test(exchange.host ?? "") &&
    PROXY_HEADERS.every((name) => exchange.header(name) === undefined) &&
    !(exchange.header("origin") ?? exchange.header("referer"))?.startsWith("https:")
  );
}

/** Keeps the token where a browser sends it by itself and scripts cannot read it. */
export class TokenCookie {
  private readonly name: string;
  private readonly attributes: string;
  private readonly secure: boolean | undefined;

  constructor(
    options: TokenCookieOptions,
    defaultName: string,
    private readonly warnOnce: WarnOnce,
  ) {
    // To pass over a misspelt key would send the cookie to more places than was meant.
    checkOptions("init()", options, OPTIONS, refuseOption, "tokenCookie.");
    const [name, path, { domain, secure }] = [options.name ?? defaultName, options.path ?? "/", options];
    const sameSite = (options.sameSite ?? "lax").toLowerCase().replace(/./, (first) => first.toUpperCase());
    const needsSecure = sameSite === "None" || /^__(?:host|secure)-/i.test(name);
    if (needsSecure && secure === false)
      throw badOption(`browsers refuse this "tokenCookie" unless it is secure. Leave "secure: false" out.`);
    if (/^__host-/i.test(name) && (domain || path !== "/"))
      throw badOption(
        `browsers refuse a "tokenCookie" named __Host- that has a "domain" or a "path". Leave them out.`,
      );
    this.name = name;
    this.attributes = `Path=${path}${domain ? `; Domain=${domain}` : ""}; HttpOnly; SameSite=${sameSite}`;
    this.secure = needsSecure || (secure ?? undefined);
  }

  read(exchange: Exchange): string | undefined {
    const text = soleCookie(exchange.header("cookie"), this.name);
    return text !== undefined && isToken(text) ? text : undefined;
  }

  readAll(exchange: Exchange): string[] {
    return cookieValues(exchange.header("cookie"), this.name).filter(isToken);
  }

  write(exchange: Exchange, token: Token | undefined): void {
    if (!token || token.text === this.read(exchange)) return;
    if (token.text.length > LIMITS.cookieTokenBytes) {
      this.warnOnce(
        "large-cookie",
        `A token is too large for "tokenCookie". Choose its fields with the "tokenUser" option.`,
      );
      return;
    }
    const line = this.lineFor(exchange, token.text, token.expiry - nowInSeconds());
    exchange.beforeHeaders((headers) => this.replace(headers, isForSharedCaches(headers) ? undefined : line));
  }

  expire(exchange: Exchange): void {
    const line = this.lineFor(exchange, "", 0);
    exchange.beforeHeaders((headers) => this.replace(headers, line));
  }

  private lineFor(exchange: Exchange, value: string, seconds: number): string {
    const isSecure = this.secure ?? !isPlainHttpOnLoopback(exchange);
    return `${this.name}=${value}; Max-Age=${seconds}; ${this.attributes}${isSecure ? "; Secure" : ""}`;
  }

  private replace(headers: ResponseHeaders, line: string | undefined): void {
    const others = headers.cookies().filter((one) => !one.startsWith(`${this.name}=`));
    headers.setCookies(line === undefined ? others : [...others, line]);
  }
}
