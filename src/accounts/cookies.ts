import type { Exchange } from "../core/exchange.js";
import { ACCOUNT_LIMITS } from "../core/limits.js";
import { soleCookie } from "../support/cookies.js";
import { cookie } from "../support/packages.cjs";
import type { Context } from "./context.js";

/** A cookie that no script reads. */
export interface AccountCookie {
  read(exchange: Exchange): string | undefined;
  /** With no value, it clears the cookie. */
  write(exchange: Exchange, value: string | undefined): void;
}

const isSecure = ({ links }: Context): boolean => links.origin.startsWith("https:");

function accountCookie(context: Context, baseName: string, path: string, lastsMs: number): AccountCookie {
  const { options, realm } = context.internals;
  const name = options.realm ? `${baseName}-${realm.id}` : baseName;
  return {
    read: (exchange) => soleCookie(exchange.header("cookie"), name),
    write(exchange, value) {
      const line = cookie().serialize(name, value ?? "", {
        maxAge: value ? Math.ceil(lastsMs / 1000) : 0,
        path,
        httpOnly: true,
        sameSite: "lax",
        secure: isSecure(context),
      });
      exchange.beforeHeaders((headers) =>
        headers.setCookies([...headers.cookies().filter((one) => !one.startsWith(`${name}=`)), line]),
      );
    },
  };
}

/** "Stay logged in": it holds a refresh token, and only the account pages get it. */
export const rememberCookie = (context: Context): AccountCookie =>
  accountCookie(context, "cansec-remember", context.links.pathOf("").slice(0, -1) || "/", context.rememberMs);

/** The prefix keeps a sibling subdomain from planting its own. */
const hostCookie = (context: Context, name: string, lastsMs: number): AccountCookie =>
  accountCookie(context, `${isSecure(context) ? "__Host-" : ""}${name}`, "/", lastsMs);

/** Marks the browser that chose a registration's password. */
export const registrationCookie = (context: Context): AccountCookie =>
  hostCookie(context, "cansec-register", ACCOUNT_LIMITS.verifyLinkMs);

/** Carries a challenge from `signIn` to the code page. */
export const challengeCookie = (context: Context): AccountCookie =>
  hostCookie(context, "cansec-challenge", ACCOUNT_LIMITS.challengeMs);
