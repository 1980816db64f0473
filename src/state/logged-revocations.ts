import { LIMITS } from "../core/limits.js";
import type {
  Revocation,
  RevocationLog,
  RevocationStore,
  Revocations,
  Timestamp,
} from "../core/revocations.js";
import { after, type Eventually } from "../support/eventually.js";
import { MemoryRevocations } from "./memory-revocations.js";

const RETRY_MS = 1000;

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
  private readonly owed: Revocation[] = [];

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
    await Promise.all([
      this.add({ userKey, loginId, stamp, expires: Math.ceil(Date.now() + keepMs) }),
      this.redis?.revokeLogin(userKey, loginId, stamp, keepMs),
    ]);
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
      if (this.owed.length < LIMITS.owedRevocations && this.owed.push(revocation) === 1) this.retryLater();
      throw error;
    }
  }

  private retryLater(): void {
    setTimeout(async () => {
      try {
        for (let next = this.owed[0]; next; next = this.owed[0]) {
          if (next.expires > Date.now()) await this.log.append(next);
          this.owed.shift();
        }
      } catch {
        this.retryLater();
      }
    }, RETRY_MS).unref();
  }
}
