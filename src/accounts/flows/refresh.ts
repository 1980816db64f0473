import { type Login, recordOfDevice } from "../../authentication/logins/login.js";
import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { RefreshChain } from "../../core/login-records.js";
import { findDevices, saveDevice } from "../../directory/accounts/devices.js";
import type { Transaction } from "../../directory/storage/storage.js";
import { refuseUnknown } from "../../site/input.js";
import type { Fields } from "../../support/fields.js";
import type { Context } from "../context.js";
import { has, textIn } from "../fields.js";
import { rejection } from "../rejections.js";
import type { LoggedIn } from "./login.js";
import { type Presented, readRefreshToken, refreshTokenOf } from "./refresh-tokens.js";

/** Gives the chain as it now stands, or nothing if the token was an old one. */
async function rotate(
  db: Transaction,
  { device: { id }, generation }: Presented,
  login: Login,
  askedAt: number,
): Promise<RefreshChain | undefined> {
  const [device] = await findDevices(db, { id });
  if (!device?.refresh) return undefined;
  const chain = device.refresh;
  if (generation !== chain.generation)
    return generation === chain.generation - 1 && askedAt - chain.rotated <= ACCOUNT_LIMITS.refreshGraceMs
      ? chain
      : undefined;
  const refresh = { ...chain, generation: generation + 1, rotated: Date.now() };
  await saveDevice(db, { ...device, login, refresh });
  return refresh;
}

/** An old token means that two parties have had it, and nobody can tell which is the thief. So it ends the login. */
export async function refresh(context: Context, exchange: Exchange, body: Fields): Promise<LoggedIn> {
  const { logins, recorder, revocations, db: store } = context;
  const askedAt = Date.now();
  const presented = await readRefreshToken(context, textIn(body, "refreshToken"));
  if (!presented) throw rejection("invalid-refresh-token");
  const { device, family } = presented;
  const result = await logins.resume(device.username, device.login as Login);
  if (result.status === "done") {
    const stored = await store.write(device.userId, (db) => rotate(db, presented, result.login, askedAt));
    if (stored)
      return {
        ...(await logins.renew(exchange, result)),
        refreshToken: refreshTokenOf(device.id, { family, stored }),
      };
    recorder.note("endLogin", exchange, device.username, result.user, "refresh-token-reused");
  }
  await revocations.revokeLogin(recordOfDevice(device));
  throw rejection("invalid-refresh-token");
}

/** A client whose token has expired can log out by its refresh token. */
export async function logOut(context: Context, exchange: Exchange, body: Fields): Promise<void> {
  const presented =
    has(body, "refreshToken") && (await readRefreshToken(context, textIn(body, "refreshToken")));
  await Promise.all([
    context.clear(exchange),
    presented && context.revocations.revokeLogin(recordOfDevice(presented.device)),
  ]);
  // A misspelt refresh token would stay good. Last, so that a client that ignores the answer is still logged out.
  refuseUnknown("body", Object.keys(body), ["refreshToken"]);
}
