import { LIMITS } from "../core/limits.js";
import type {
  Revocation,
  RevocationLog,
  RevocationStore,
  Revocations,
  Timestamp,
} from "../core/revocations.js";
import { after, type Eventually } from "../support/eventually.js";
import { RecentMap } from "../support/recent-map.js";
import { MemoryRevocations } from "./memory-revocations.js";

const RETRY_MS = 1000;
/** A logout is stored for this much longer than it needs, so that a client which repeats it adds one entry a minute. */
const SPARE_MS = 60_000;

function merged(one: Revocations, other: Revocations): Revocations {
  const upTo = one.upTo === undefined ? other.upTo : Math.max(one.upTo, other.upTo ?? 0);
  return { upTo, ids: one.ids.length === 0 ? other.ids : [...one.ids, ...other.ids] };
}

/**
 * Revocations that outlast the process, and are checked in memory. Redis, where there is one, makes them count at once
 * on every server. Whatever either of the two knows of has ended, so neither revives a login by losing it.
 */
export class LoggedRevocations implements RevocationStore {
  private readonly memory = new MemoryRevocations();
  /** What the log has refused. It counts here meanwhile. */
  private readonly owed = new Map<string, Revocation>();
  private readonly recent = new RecentMap<{ expires: number; stored: Promise<void> }>(
    LIMITS.recentRevocations,
  );

  constructor(
    private readonly log: RevocationLog,
    private readonly redis?: RevocationStore,
  ) {
    log.follow((revocation) => this.memory.add(revocation));
  }

  now(): Eventually<Timestamp> {
    // The log may have a stamp from a clock that runs ahead, which a new login must come after.
    return this.redis?.now() ?? after(this.log.caughtUp(), () => this.memory.now());
  }

  revocations(userKey: string, ids: readonly string[]): Eventually<Revocations> {
    const { log, memory, redis } = this;
    return after(log.caughtUp(), () =>
      redis
        ? after(redis.revocations(userKey, ids), (shared) => merged(memory.revocations(userKey, ids), shared))
        : memory.revocations(userKey, ids),
    );
  }

  async revokeLogin(userKey: string, loginId: string, stamp: Timestamp, keepMs: number): Promise<void> {
    const needed = Math.ceil(Date.now() + keepMs);
    let write = this.recent.get(userKey + loginId);
    if (!write || write.expires < needed) {
      const expires = needed + SPARE_MS;
      const next = { expires, stored: this.add({ userKey, loginId, stamp, expires }) };
      next.stored.catch(() => Object.assign(next, { expires: 0 }));
      this.recent.set(userKey + loginId, next);
      write = next;
    }
    await Promise.all([write.stored, this.redis?.revokeLogin(userKey, loginId, stamp, keepMs)]);
  }

  async revokeUser(userKey: string, keepMs: number): Promise<void> {
    const { redis, memory } = this;
    const local = memory.now();
    // Logins are stamped by Redis's clock, so this is too, unless Redis is down.
    const stamp = redis ? Promise.resolve(redis.now()).catch(() => local) : local;
    await Promise.all([
      after(stamp, (upTo) => this.add({ userKey, stamp: upTo, expires: Date.now() + keepMs })),
      redis?.revokeUser(userKey, keepMs),
    ]);
  }

  private async add(revocation: Revocation): Promise<void> {
    this.memory.add(revocation);
    try {
      await this.log.append(revocation);
    } catch (error) {
      this.owe(revocation);
      throw error;
    }
  }

  private owe(revocation: Revocation): void {
    const { owed } = this;
    const key = revocation.userKey + (revocation.loginId ?? "");
    const earlier = owed.get(key);
    if (owed.size === 0) this.retryLater();
    if (earlier ? earlier.expires <= revocation.expires : owed.size < LIMITS.owedRevocations)
      owed.set(key, revocation);
  }

  private retryLater(): void {
    setTimeout(async () => {
      try {
        for (const [key, revocation] of this.owed) {
          if (revocation.expires > Date.now()) await this.log.append(revocation);
          if (this.owed.get(key) === revocation) this.owed.delete(key);
        }
      } catch {
        // The log is still down.
      }
      if (this.owed.size > 0) this.retryLater();
    }, RETRY_MS).unref();
  }
}
