import { setTimeout } from "node:timers/promises";
import { Unavailable } from "../../core/errors.js";
import { ACCOUNT_LIMITS, LIMITS } from "../../core/limits.js";
import {
  addSecrets,
  removeSecrets,
  type SecretDetails,
  secretsOf,
} from "../../directory/accounts/secrets.js";
import type { AccountStore } from "../../directory/accounts/store.js";
import type { Reader, Transaction } from "../../directory/storage/storage.js";
import { newSecret } from "../../support/secrets.js";

// The app's table cannot join a transaction of ours. So a request takes a lease on the user or the address, writes to
// the table, and only then spends its link. A second request waits for the lease, and then finds the link spent. If the
// first has died, the second takes over, and learns from the lease what the first may have written.

type Stored = SecretDetails["lease"];

/** The versions of the password that an unfinished use of this link may have left in the table. An invitation has no link. */
export type Progress = Omit<Stored, "beat">;

export interface Lease {
  readonly earlier: Progress;
  /** Before the table is written. It throws if another request has taken over. */
  note(progress: Progress): Promise<void>;
  /** In the transaction that completes the change. */
  end(db: Transaction): Promise<void>;
}

const { leaseMs, inviteLinkMs } = ACCOUNT_LIMITS;
const [POLL_MS, BEAT_MS] = [100, leaseMs / 4];

export const progressOf = async (db: Reader, owner: string): Promise<Stored> =>
  (await secretsOf(db, owner, "lease"))[0]?.details ?? {};

async function save(db: Transaction, owner: string, details: Stored): Promise<void> {
  await removeSecrets(db, owner, ["lease"]);
  if (details.beat || details.versions)
    await addSecrets(db, [
      { hash: newSecret(), purpose: "lease", owner, expires: Date.now() + inviteLinkMs, details },
    ]);
}

/** It compares no clocks: a lease is dead once this server has seen the same beat for `leaseMs`. */
async function acquire(store: AccountStore, owner: string, beat: string): Promise<Progress> {
  const start = performance.now();
  let seen = { beat: "", at: start };
  while (performance.now() - start < LIMITS.timeoutMs) {
    const { beat: other } = await progressOf(store.reader(), owner);
    if (other && other !== seen.beat) seen = { beat: other, at: performance.now() };
    if (!other || performance.now() - seen.at >= leaseMs) {
      const taken = await store.write(owner, async (db) => {
        const present = await progressOf(db, owner);
        return present.beat === other && save(db, owner, { ...present, beat }).then(() => present);
      });
      if (taken) return taken;
    }
    await setTimeout(POLL_MS);
  }
  throw new Unavailable("another change to this user has not ended.");
}

export async function withLease<T>(
  store: AccountStore,
  owner: string,
  work: (lease: Lease) => Promise<T>,
): Promise<T> {
  const id = newSecret();
  let beats = 0;
  const own = async (db: Reader): Promise<Stored> => {
    const stored = await progressOf(db, owner);
    if (!stored.beat?.startsWith(id)) throw new Unavailable("another request has taken this change over.");
    return stored;
  };
  const amend = (change: Stored): Promise<void> =>
    store.write(owner, async (db) => save(db, owner, { ...(await own(db)), ...change }));
  const earlier = await acquire(store, owner, id);
  const timer = setInterval(() => amend({ beat: `${id}${++beats}` }).catch(() => {}), BEAT_MS).unref();
  let isEnded = false;
  try {
    return await work({
      earlier,
      note: amend,
      async end(db) {
        await own(db);
        await save(db, owner, {});
        isEnded = true;
      },
    }).catch((error) => {
      isEnded = false;
      throw error;
    });
  } finally {
    clearInterval(timer);
    // If this fails too, the lease runs out.
    if (!isEnded) await amend({ beat: undefined }).catch(() => {});
  }
}
