import { messageOf } from "../core/errors.js";
import { ACCOUNT_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import type { Fields } from "../support/fields.js";
import { createWarnOnce } from "../support/warnings.js";
import { findSuperseded, isSettled } from "./revocations/superseded.js";
import { ALL_TABLES, type Field, type Kind, type Records } from "./storage/records.js";
import type { Reader, Storage, Value, Where } from "./storage/storage.js";

/** Rows that are read, and then removed, in one go. It is also how many `stop` may have to wait for. */
const ROWS_AT_ONCE = DIRECTORY_LIMITS.batchRows / 10;

/** Each batch is a list of deletes. */
async function* findExpired(db: Reader): AsyncGenerator<[Kind, Where<Kind>[]]> {
  const below = Date.now();
  for (const [kind, { key, expires }] of ALL_TABLES) {
    if (!expires) continue;
    const order = [expires, ...key] as Field<Kind>[];
    const query = { range: { field: expires as Field<Kind>, below }, order, limit: ROWS_AT_ONCE };
    for (let after: Value[] | undefined; ; ) {
      const rows: Fields[] = await db.find(kind, { ...query, after });
      if (rows.length === 0) break;
      if (kind === "revocations") {
        const id = (rows as Records["revocations"][]).filter(isSettled).map((row) => row.id);
        if (id.length > 0) yield [kind, [{ id } as Where<Kind>]];
      }
      // One at a time: a statement that waited for one user's row would hold the others' meanwhile.
      else yield [kind, rows.map((row) => Object.fromEntries(order.map((field) => [field, row[field]])))];
      after = order.map((field) => rows.at(-1)?.[field] as Value);
    }
  }
  for await (const id of findSuperseded(db)) yield ["revocations", [{ id } as Where<Kind>]];
}

/** Removes what has expired, beside the writes and under none of their locks. */
export class Sweeper {
  private nextAt = 0;
  private running = Promise.resolve();
  private isStopped = false;
  private readonly warnOnce = createWarnOnce();

  constructor(private readonly storage: Storage) {}

  /** Called after a write, so that a directory which is only read needs no right to delete. */
  sweepIfDue(): void {
    if (this.isStopped || Date.now() < this.nextAt) return;
    this.nextAt = Date.now() + ACCOUNT_LIMITS.sweepMs;
    this.running = this.running
      .then(() => this.sweep())
      .catch((error) =>
        this.warnOnce("sweep", `Expired records could not be removed yet: ${messageOf(error)}`),
      );
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.running;
  }

  private async sweep(): Promise<void> {
    for await (const [kind, deletes] of findExpired(this.storage.reader("request"))) {
      await this.storage.unlocked("request", async (db) => {
        for (const where of deletes) await db.remove(kind, where);
      });
      if (this.isStopped) return;
    }
  }
}
