import { Unavailable } from "../../core/errors.js";
import { type Eventually, isThenable } from "../../support/eventually.js";
import type { Replica } from "../memory/replica.js";
import { newStamp, readState, THE_STATE } from "../storage/state.js";
import type { Storage, Transaction } from "../storage/storage.js";
import type { AuditAction } from "../types.js";
import { type KeptHolder, keepingHolder } from "./kept-holder.js";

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
  /** Gives the details for the audit log, or nothing where all was so already. */
  apply(db: Transaction): Promise<object | false>;
}

export interface Terms {
  /** Who the audit log names. */
  readonly actor?: string | undefined;
  readonly keep?: KeptHolder | undefined;
}

/** Makes each change one transaction with its audit entry, under a lock that all servers share. */
export class Writer {
  /** Changes wait here, not at the lock, where each would take a connection from the requests. */
  private queue: Promise<unknown> = Promise.resolve();
  private lastFailure: Unavailable | undefined;
  /** For each subject, the last change that is not ready for the queue, or that follows such a one. */
  private readonly delayed = new Map<unknown, Promise<unknown>>();

  constructor(
    private readonly storage: Storage,
    private readonly replica: Replica,
  ) {}

  /**
   * Gives whether anything changed. By then the change counts on this server. One that waits for a password's
   * hash holds up the later ones of its `subject` alone, so that a burst of sign-ups delays no revocation.
   */
  commit(change: Eventually<Change>, terms: Terms, subject: unknown): Promise<boolean> {
    const [ahead, earlierFailure] = [this.delayed.get(subject), this.lastFailure];
    if (!ahead && !isThenable(change)) return this.enqueue(change, terms, earlierFailure);
    const committed = Promise.allSettled([ahead, change]).then(async () =>
      this.enqueue(await change, terms, earlierFailure),
    );
    const over = Promise.allSettled([committed]).then(() => {
      if (this.delayed.get(subject) === over) this.delayed.delete(subject);
    });
    this.delayed.set(subject, over);
    return committed;
  }

  async idle(): Promise<void> {
    await Promise.all([...this.delayed.values(), this.queue]);
  }

  /** A transaction with no audit entry, so no server's memory hears of it. */
  transact<T>(work: (db: Transaction) => Promise<T>): Promise<T> {
    return this.inTurn(() => this.storage.change("change", work), this.lastFailure);
  }

  private inTurn<T>(write: () => Promise<T>, earlierFailure: unknown): Promise<T> {
    const written = this.queue.then(() => {
      // Or each one in the queue would wait out its own deadline in turn.
      if (this.lastFailure !== earlierFailure) throw this.lastFailure;
      return write();
    });
    this.queue = written.catch((error) => {
      if (error instanceof Unavailable) this.lastFailure = error;
    });
    return written;
  }

  private async enqueue(change: Change, terms: Terms, earlierFailure: unknown): Promise<boolean> {
    const hasChanged = await this.inTurn(() => this.write(change, terms), earlierFailure);
    // Even if nothing changed: another server may have made this change a moment ago.
    await this.replica.follow();
    return hasChanged;
  }

  private async write(change: Change, { actor, keep }: Terms): Promise<boolean> {
    const { action, user, role, isBulk, apply } = change;
    await change.prepare?.();
    return this.storage.change(isBulk ? "bulk" : "change", async (db) => {
      const before = await readState(db);
      const details = await (keep ? keepingHolder(db, keep, apply) : apply(db));
      if (!details) return false;
      // An import adds entries of its own.
      const [id, stamp] = [(isBulk ? await readState(db) : before).revision + 1, newStamp()];
      const names = { actor: actor ?? null, user_id: user ?? null, role: role ?? null };
      await db.insert("audit", [
        { id, stamp, at: Date.now(), action, ...names, details: JSON.stringify(details) },
      ]);
      await db.update("state", THE_STATE, { revision: id, stamp });
      return true;
    });
  }
}
