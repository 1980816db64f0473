import { type Eventually, isThenable } from "../../support/eventually.js";
import type { Replica } from "../memory/replica.js";
import { newStamp, readState, THE_STATE } from "../storage/state.js";
import type { Storage, Transaction } from "../storage/storage.js";
import type { AuditAction } from "../types.js";
import { type KeptHolder, keepingHolder } from "./kept-holder.js";
import { Lane, Lanes } from "./lanes.js";

/** One change, with its names checked. */
export interface Change {
  readonly action: AuditAction;
  /** Given only where nothing but this user changes, since other servers then read only this user again. */
  readonly user?: string;
  /** Further owners to lock besides `user`, such as the address that owns a link. */
  readonly owners?: readonly string[];
  readonly role?: string;
  readonly isBulk?: boolean;
  /** Checks that take long. They run in the change's turn, before the lock is taken. */
  prepare?(): Promise<void>;
  /** Gives the details for the audit log, or nothing where all was so already. It may run again, as a write may. */
  apply(db: Transaction): Promise<object | false>;
}

export interface Terms {
  /** Who the audit log names. */
  readonly actor?: string | undefined;
  readonly keep?: KeptHolder | undefined;
}

/** The lane of the changes that are not one user's. No user has this id. */
const EVERYONE = "";

/** These reach into every user's records, with no owner's lock. */
const SWEEPING: readonly AuditAction[] = ["import", "removeRole"];

/** Undoes a change that began before a sweeping one and would end after it. */
class Overtaken extends Error {}

/** Runs each write under its owners' locks, and makes each change one transaction with its audit entry. */
export class Writer {
  private readonly owners = new Lanes();
  /** Leaves the reads a connection, but has two places, so that one write which hangs stops no other. */
  private readonly writes: Lane;
  /** Changes may all be waiting for the state's lock, so they get half of the connections at most. */
  private readonly changes: Lane;
  private readonly unfinished = new Set<Promise<unknown>>();
  /** For each subject, the last change that is not ready for its lane, or that follows such a one. */
  private readonly delayed = new Map<unknown, Promise<unknown>>();

  constructor(
    private readonly storage: Storage,
    private readonly replica: Replica,
  ) {
    this.writes = new Lane(Math.max(2, storage.connections - 1));
    this.changes = new Lane(Math.max(1, Math.floor(storage.connections / 2)));
  }

  /**
   * Gives whether anything changed. By then the change counts on this server. One that waits for a password's
   * hash holds up the later ones of its `subject` alone, so that a burst of sign-ups delays no revocation.
   */
  commit(change: Eventually<Change>, terms: Terms, subject: unknown): Promise<boolean> {
    const ahead = this.delayed.get(subject);
    if (!ahead && !isThenable(change)) return this.enqueue(change, terms);
    const committed = Promise.allSettled([ahead, change]).then(async () => this.enqueue(await change, terms));
    const over = Promise.allSettled([committed]).then(() => {
      if (this.delayed.get(subject) === over) this.delayed.delete(subject);
    });
    this.delayed.set(subject, over);
    return committed;
  }

  async idle(): Promise<void> {
    await Promise.allSettled([...this.delayed.values(), ...this.unfinished]);
  }

  /** A transaction with no audit entry, so no server's memory hears of it. */
  transact<T>(owner: string, work: (db: Transaction) => Promise<T>): Promise<T> {
    const locks = { owners: [owner], locksState: false };
    return this.inTurn(locks.owners, () => this.writes.run(() => this.storage.change("change", locks, work)));
  }

  /** One statement on one record. Those on the same `record` take turns, so that they cannot all hold a connection. */
  alone<T>(record: string, work: (db: Transaction) => Promise<T>): Promise<T> {
    return this.inTurn([record], () => this.storage.unlocked("request", work));
  }

  private inTurn<T>(keys: readonly string[], write: () => Promise<T>): Promise<T> {
    const written = this.owners.run(keys, write).finally(() => this.unfinished.delete(written));
    this.unfinished.add(written);
    return written;
  }

  private async enqueue(change: Change, terms: Terms): Promise<boolean> {
    const { user, owners: others = [] } = change;
    const owners = [...new Set(user === undefined ? others : [user, ...others])].sort();
    const hasChanged = await this.inTurn(user === undefined ? [EVERYONE, ...owners] : owners, async () => {
      await change.prepare?.();
      return this.changes.run(() => this.writes.run(() => this.write(change, terms, owners)));
    });
    // Even if nothing changed: another server may have made this change a moment ago.
    await this.replica.follow();
    return hasChanged;
  }

  private async write(change: Change, terms: Terms, owners: readonly string[]): Promise<boolean> {
    const attempt = (locksFirst: boolean): Promise<boolean> =>
      this.storage.change(change.isBulk ? "bulk" : "change", { owners, locksState: true }, (db) =>
        applyAndLog(db, change, terms, locksFirst),
      );
    // What one user's change reads, that user's lock protects. Who else holds a role, only the state's does.
    return attempt(change.user === undefined || terms.keep !== undefined).catch((error) => {
      if (error instanceof Overtaken) return attempt(true);
      throw error;
    });
  }
}

async function hasSweepingChange(db: Transaction, afterRevision: number): Promise<boolean> {
  const range = { field: "id", from: afterRevision + 1 } as const;
  return (
    (await db.find("audit", { where: { action: SWEEPING }, range, fields: ["id"], limit: 1 })).length > 0
  );
}

async function applyAndLog(
  db: Transaction,
  change: Change,
  { actor, keep }: Terms,
  locksFirst: boolean,
): Promise<boolean> {
  const { action, user, role, isBulk, apply } = change;
  const before = await readState(db, locksFirst);
  const details = await (keep ? keepingHolder(db, keep, apply) : apply(db));
  if (!details) return false;
  // An import adds entries of its own.
  const { revision } = locksFirst && !isBulk ? before : await readState(db, true);
  if (!locksFirst && revision !== before.revision && (await hasSweepingChange(db, before.revision)))
    throw new Overtaken();
  const [id, stamp] = [revision + 1, newStamp()];
  const names = { actor: actor ?? null, user_id: user ?? null, role: role ?? null };
  await db.insert("audit", [
    { id, stamp, at: Date.now(), action, ...names, details: JSON.stringify(details) },
  ]);
  await db.update("state", THE_STATE, { revision: id, stamp });
  return true;
}
