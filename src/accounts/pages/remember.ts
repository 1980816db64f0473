import { recordOfDevice } from "../../authentication/logins/login.js";
import type { Exchange } from "../../core/exchange.js";
import { toRejection } from "../../site/answers.js";
import { admittedCaller, type Caller, callerOf } from "../caller.js";
import { rememberCookie } from "../cookies.js";
import type { LoggedIn } from "../flows/login.js";
import { refresh } from "../flows/refresh.js";
import { readRefreshToken } from "../flows/refresh-tokens.js";
import type { Visit } from "./visit.js";

export const rememberedToken = ({ context, exchange }: Visit): string | undefined =>
  rememberCookie(context).read(exchange);

/** Keeps the refresh token that a flow gave. With none, it clears the cookie. */
export function remember({ context, exchange }: Visit, { refreshToken }: Partial<LoggedIn> = {}): void {
  rememberCookie(context).write(exchange, refreshToken);
}

/** A new login ends the remembered one, which the request need not show in any other way. */
export async function rememberInstead(visit: Visit, loggedIn: LoggedIn): Promise<void> {
  remember(visit, loggedIn);
  const old = await readRefreshToken(visit.context, rememberedToken(visit) ?? "");
  if (old) await visit.context.revocations.revokeLogin(recordOfDevice(old.device));
}

/** A script or a picture could drop the answer, and the next use of the replaced token would end the login. */
const isNavigation = (exchange: Exchange): boolean =>
  (exchange.header("sec-fetch-dest") ?? "document") === "document" &&
  (exchange.method === "POST" || exchange.header("origin") === undefined);

/** Gives nothing for a Rejection with this code. */
const unless =
  (code: string) =>
  (error: unknown): undefined => {
    if (toRejection(error).code !== code) throw error;
  };

/** Who is logged in, even if they owe a second factor. */
export const presentCaller = ({ context, exchange }: Visit): Promise<Caller | undefined> =>
  callerOf(context, exchange, true).catch(unless("unauthenticated"));

/** Logs the visitor in again by the cookie, if it is good. */
export async function rememberedCaller(visit: Visit): Promise<Caller | undefined> {
  const { context, exchange } = visit;
  const refreshToken = rememberedToken(visit);
  if (!refreshToken || !isNavigation(exchange) || !context.logins.canKeepLogin(exchange)) return undefined;
  const loggedIn = await refresh(context, exchange, { refreshToken }).catch(unless("invalid-refresh-token"));
  remember(visit, loggedIn);
  return loggedIn && admittedCaller(context, exchange, true);
}
