import { Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Revocation } from "../../core/revocations.js";
import { Slots } from "../../support/slots.js";
import { batchesOf } from "../batches.js";
import { newStamp } from "../schema/stamp.js";
import type { Records } from "../storage/records.js";
import type { Storage } from "../storage/storage.js";
import { bucketAt, toRevocationRow } from "./rows.js";

/** More than one, so that a connection which hangs holds up no later logout. */
const WRITES_AT_ONCE = 2;

interface Group {
  readonly rows: Records["revocations"][];
  readonly written: Promise<void>;
}

/** Revocations that wait at the same time are written together, so that a burst takes few statements and connections. */
export class Appender {
  private readonly slots = new Slots(WRITES_AT_ONCE);
  private readonly unfinished = new Set<Promise<void>>();
  private waiting: Group | undefined;

  constructor(private readonly storage: Storage) {}

  append(revocation: Revocation): Promise<void> {
    this.waiting ??= this.newGroup();
    this.waiting.rows.push(toRevocationRow(newStamp(), revocation));
    return this.waiting.written;
  }

  async idle(): Promise<void> {
    await Promise.allSettled(this.unfinished);
  }

  private newGroup(): Group {
    const rows: Group["rows"] = [];
    const written = this.write(rows).finally(() => this.unfinished.delete(written));
    this.unfinished.add(written);
    return { rows, written };
  }

  private async write(rows: Group["rows"]): Promise<void> {
    const release = await this.slots.take(DIRECTORY_LIMITS.changeWaitMs);
    this.waiting = undefined;
    if (!release) throw new Unavailable("the directory's database is too slow to store a revocation.");
    try {
      for (const batch of batchesOf(rows, ({ details }) => details.length))
        await this.storage.unlocked("change", (db) => {
          const bucket = bucketAt(Date.now());
          return db.insert(
            "revocations",
            batch.map((row) => ({ ...row, bucket })),
          );
        });
    } finally {
      release();
    }
  }
}
