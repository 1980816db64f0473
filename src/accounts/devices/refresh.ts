import { digest } from "../../authentication/logins/digests.js";
import { type Login, recordOfDevice } from "../../authentication/logins/login.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { RefreshChain } from "../../core/login-records.js";
import { toDeviceRow } from "../../directory/accounts/devices.js";
import { throttled } from "../../site/answers.js";
import { optionalTextField, textField } from "../../site/endpoint.js";
import type { Accounts } from "../accounts.js";
import { endpoint } from "../endpoint.js";
import type { LoggedIn } from "../login.js";
import { withinLimit } from "../rate-limit.js";
import { rejection } from "../rejections.js";
import { type Presented, readRefreshToken, refreshTokenOf } from "./refresh-tokens.js";

const { refreshGraceMs, refreshes, refreshWindowMs } = ACCOUNT_LIMITS;

/** Only the newest token is good, and the one before it while no successor of that has been used. */
const isReused = ({ generation, stored }: Presented): boolean =>
  generation !== stored.generation && generation !== (stored.used ?? stored.generation - 1);

/** Reuse has a count of its own, or a thief could use the limit up and so never be found out. */
async function countRefresh({ store }: Accounts, presented: Presented): Promise<void> {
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
  { db }: Accounts,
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
export const refresh = endpoint({
  method: "POST",
  path: "refresh",
  access: "anyone",
  input: { refreshToken: textField },
  async run(accounts, exchange, { refreshToken }): Promise<LoggedIn> {
    const { logins, recorder, revocations } = accounts;
    const askedAt = Date.now();
    // A request that loses the race reads again, and is then a retry. Each round counts, so the limit bounds them.
    for (;;) {
      const presented = await readRefreshToken(accounts, refreshToken);
      if (!presented) throw rejection("invalid-refresh-token");
      await countRefresh(accounts, presented);
      const { device, family } = presented;
      const result = await logins.resume(device.username, device.login as Login);
      if (result.status !== "done" || isReused(presented)) {
        if (result.status === "done")
          recorder.note("endLogin", exchange, device.username, result.user, "refresh-token-reused");
        await revocations.revokeLogin(recordOfDevice(device));
        throw rejection("invalid-refresh-token");
      }
      const stored = await rotate(accounts, presented, result.login, askedAt);
      if (stored)
        return {
          ...(await logins.renew(exchange, result)),
          refreshToken: refreshTokenOf(device.id, { family, stored }),
        };
    }
  },
});

/** A client whose token has expired can log out by its refresh token. */
export const logOut = endpoint({
  method: "POST",
  path: "logout",
  access: "anyone",
  input: { refreshToken: optionalTextField },
  // A misspelt refresh token would stay good. Last, so that a client that ignores the answer is still logged out.
  refusesOtherInput: "after",
  async run(accounts, exchange, { refreshToken }): Promise<void> {
    const presented = await readRefreshToken(accounts, refreshToken ?? "");
    await Promise.all([
      accounts.clear(exchange),
      presented && accounts.revocations.revokeLogin(recordOfDevice(presented.device)),
    ]);
  },
});
