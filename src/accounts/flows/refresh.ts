import { digest } from "../../authentication/logins/digests.js";
import { type Login, recordOfDevice } from "../../authentication/logins/login.js";
import type { Exchange } from "../../core/exchange.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { RefreshChain } from "../../core/login-records.js";
import { toDeviceRow } from "../../directory/accounts/devices.js";
import { throttled } from "../../site/answers.js";
import { refuseUnknown } from "../../site/input.js";
import type { Fields } from "../../support/fields.js";
import type { Context } from "../context.js";
import { has, textIn } from "../fields.js";
import { withinLimit } from "../rate-limit.js";
import { rejection } from "../rejections.js";
import type { LoggedIn } from "./login.js";
import { type Presented, readRefreshToken, refreshTokenOf } from "./refresh-tokens.js";

const { refreshGraceMs, refreshes, refreshWindowMs } = ACCOUNT_LIMITS;

/** Only the newest token is good, and the one before it while no successor of that has been used. */
const isReused = ({ generation, stored }: Presented): boolean =>
  generation !== stored.generation && generation !== (stored.used ?? stored.generation - 1);

/** Reuse has a count of its own, or a thief could use the limit up and so never be found out. */
async function countRefresh({ store }: Context, presented: Presented): Promise<void> {
  const key = digest("refresh", presented.device.id, String(isReused(presented)));
  const wait = await withinLimit(
    store,
    { key, limit: refreshes, windowMs: refreshWindowMs },
    async () => true,
  );
  if (wait) throw throttled(wait);
}

/** Gives the chain with the token's successor, or nothing if another request has changed it first. It takes no lock. */
async function rotate(
  { db }: Context,
  { device, details, stored, generation }: Presented,
  login: Login,
  askedAt: number,
): Promise<RefreshChain | undefined> {
  // Two tabs may ask at once, and both must be left with a good token.
  if (generation !== stored.generation && askedAt - stored.rotated <= refreshGraceMs) return stored;
  const refresh = { ...stored, generation: stored.generation + 1, used: generation, rotated: Date.now() };
  const next = toDeviceRow({ ...device, login, refresh });
  return (await db.compareAndSet("devices", { id: device.id, details }, { details: next.details }))
    ? refresh
    : undefined;
}

/** An old token means that two parties have had it, and nobody can tell which is the thief. So it ends the login. */
export async function refresh(context: Context, exchange: Exchange, body: Fields): Promise<LoggedIn> {
  const { logins, recorder, revocations } = context;
  const [askedAt, text] = [Date.now(), textIn(body, "refreshToken")];
  // A request that loses the race reads again, and is then a retry. Each round counts, so the limit bounds them.
  for (;;) {
    const presented = await readRefreshToken(context, text);
    if (!presented) throw rejection("invalid-refresh-token");
    await countRefresh(context, presented);
    const { device, family } = presented;
    const result = await logins.resume(device.username, device.login as Login);
    if (result.status !== "done" || isReused(presented)) {
      if (result.status === "done")
        recorder.note("endLogin", exchange, device.username, result.user, "refresh-token-reused");
      await revocations.revokeLogin(recordOfDevice(device));
      throw rejection("invalid-refresh-token");
    }
    const stored = await rotate(context, presented, result.login, askedAt);
    if (stored)
      return {
        ...(await logins.renew(exchange, result)),
        refreshToken: refreshTokenOf(device.id, { family, stored }),
      };
  }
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
