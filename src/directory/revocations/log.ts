import { Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Revocation, RevocationLog } from "../../core/revocations.js";
import type { Eventually } from "../../support/eventually.js";
import { batchesOf } from "../batches.js";
import { Poller } from "../memory/poller.js";
import { findBatches } from "../storage/bulk.js";
import type { Records } from "../storage/records.js";
import type { Storage } from "../storage/storage.js";
import { Appender } from "./appender.js";
import { bucketAt, fromRevocationRow } from "./rows.js";

type Listener = (revocation: Revocation) => void;

/**
 * Writers share no counter, so rows commit in any order, and no "last seen" could tell which are new. Each row names
 * the moment of its writing, its bucket. A poll counts the rows of the recent buckets, and reads those that have grown.
 */
export class StoredRevocations implements RevocationLog {
  private readonly listeners: Listener[] = [];
  /** How many of the listeners, from the first, have had all that is stored. */
  private served = 0;
  private counts = new Map<string, number>();
  /** When the last good poll began. */
  private polledAt = 0;
  private readonly poller: Poller;
  private readonly appender: Appender;

  constructor(
    private readonly storage: Storage,
    graceMs: number,
    private readonly onWritten: () => void,
  ) {
    this.poller = new Poller(() => this.read(), graceMs);
    this.appender = new Appender(storage);
  }

  follow(listener: Listener): void {
    this.listeners.push(listener);
    this.poller.start();
    // A failure is for `caughtUp` to report.
    this.poller.refresh().catch(() => {});
  }

  caughtUp(): Eventually<void> {
    if (this.listeners.length === 0) return;
    if (this.served < this.listeners.length || !this.poller.mayDecide()) return this.catchUp();
  }

  async append(revocation: Revocation): Promise<void> {
    await this.appender.append(revocation);
    for (const listener of this.listeners) listener(revocation);
    this.onWritten();
  }

  async close(): Promise<void> {
    this.poller.stop();
    await this.appender.idle();
  }

  private async catchUp(): Promise<void> {
    const wanted = this.listeners.length;
    await this.poller.catchUp();
    this.poller.check();
    if (this.served < wanted) throw new Unavailable("the directory's revocations have not been read yet.");
  }

  private async read(): Promise<void> {
    const { clockSkewMs } = DIRECTORY_LIMITS;
    const db = this.storage.reader("request");
    const [now, listeners] = [Date.now(), this.listeners.slice()];
    const from = bucketAt((this.served > 0 ? Math.min(this.polledAt, now) : now) - clockSkewMs);
    // Counted first, so that a row which comes during the reads makes the next count differ.
    const counts = await db.countBy("revocations", "bucket", {}, { field: "bucket", from });
    if (this.served > 0) {
      // After so long, the sweep may have taken as many rows from a bucket as it has gained.
      if (now - this.polledAt > clockSkewMs) this.counts.clear();
      const changed = [...counts.keys()].filter((bucket) => counts.get(bucket) !== this.counts.get(bucket));
      for (const bucket of batchesOf(changed.map(Number)))
        await tell(listeners, findBatches(db, "revocations", { bucket }, ["bucket", "id"]));
    }
    if (this.served < listeners.length)
      await tell(listeners.slice(this.served), findBatches(this.storage.reader("change"), "revocations"));
    [this.counts, this.polledAt, this.served] = [counts, now, listeners.length];
  }
}

async function tell(
  listeners: readonly Listener[],
  batches: AsyncIterable<Records["revocations"][]>,
): Promise<void> {
  for await (const rows of batches)
    for (const revocation of rows.map(fromRevocationRow))
      for (const listener of listeners) listener(revocation);
}
