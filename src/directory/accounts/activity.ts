import { messageOf } from "../../core/errors.js";
import { ACCOUNT_LIMITS, DIRECTORY_LIMITS } from "../../core/limits.js";
import type { LoginAction, LoginEvent } from "../../core/login-records.js";
import { RecentMap } from "../../support/recent-map.js";
import { remember } from "../../support/remember.js";
import { createWarnOnce } from "../../support/warnings.js";
import { batchesOf } from "../batches.js";
import { faultOf } from "../names.js";
import { insertAll } from "../storage/bulk.js";
import type { Records } from "../storage/records.js";
import type { Transaction } from "../storage/storage.js";
import { newTally, pruneEvents, type Tally, writeEvents } from "./events.js";

export type Write = <T>(work: (db: Transaction) => Promise<T>) => Promise<T>;

const MOST_WAITING = DIRECTORY_LIMITS.changeRows;

async function prolong(db: Transaction, devices: ReadonlyMap<string, number>): Promise<void> {
  for (const id of batchesOf([...devices.keys()])) {
    const wanted = Math.max(...id.map((one) => devices.get(one) ?? 0));
    const rows = await db.find("devices", {
      where: { id },
      fields: ["id"],
      range: { field: "expires", below: wanted },
    });
    if (rows.length > 0) await db.update("devices", { id: rows.map((row) => row.id) }, { expires: wanted });
  }
}

/** Gathers what requests report and must not wait for, and writes it in one transaction. All of it is bounded. */
export class Activity {
  private windowEnds = 0;
  private tallies = new Map<LoginAction, Map<string, Tally>>();
  private unwritten = new Set<Tally>();
  private lastLogins = new Map<string, Records["last_logins"]>();
  private devices = new Map<string, number>();
  private readonly prolonged = new RecentMap<number>(MOST_WAITING);
  private sincePruning = Number.POSITIVE_INFINITY;
  private timer: NodeJS.Timeout | undefined;
  private flushed: Promise<void> = Promise.resolve();
  private readonly warnOnce = createWarnOnce();

  constructor(private readonly write: Write) {}

  note(event: LoginEvent): void {
    const { action, userId, username, address, reason } = event;
    if (userId !== undefined && faultOf(userId, "user id")) return;
    const now = Date.now();
    if (now >= this.windowEnds)
      [this.tallies, this.windowEnds] = [new Map(), now + ACCOUNT_LIMITS.eventWindowMs];
    const tallies = remember(this.tallies, action, () => new Map<string, Tally>());
    const key = JSON.stringify([userId ?? username, address, reason]);
    const tally =
      tallies.has(key) || tallies.size < ACCOUNT_LIMITS.eventsInWindow
        ? remember(tallies, key, () => newTally(action, event))
        : remember(tallies, "", () => newTally(action, undefined));
    tally.count++;
    if (this.unwritten.size < MOST_WAITING) this.unwritten.add(tally);
    if (
      action === "login" &&
      userId !== undefined &&
      !faultOf(username, "user id") &&
      this.lastLogins.size < MOST_WAITING
    )
      this.lastLogins.set(userId, { user_id: userId, username, at: now });
    this.schedule();
  }

  prolongDevice(id: string, expires: number): void {
    if (this.prolonged.get(id) === expires || this.devices.size >= MOST_WAITING) return;
    this.prolonged.set(id, expires);
    this.devices.set(id, expires);
    this.schedule();
  }

  /** It never rejects. What cannot be written waits for the next time. */
  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.flushed = this.flushed.then(() => this.writeAll());
    return this.flushed;
  }

  private schedule(): void {
    this.timer ??= setTimeout(() => this.flush(), ACCOUNT_LIMITS.flushMs).unref();
  }

  private async writeAll(): Promise<void> {
    const { unwritten, lastLogins, devices } = this;
    if (unwritten.size + lastLogins.size + devices.size === 0) return;
    [this.unwritten, this.lastLogins, this.devices] = [new Set(), new Map(), new Map()];
    this.sincePruning += unwritten.size;
    const prunes = this.sincePruning >= DIRECTORY_LIMITS.batchRows;
    try {
      await this.write(async (db) => {
        for (const user_id of batchesOf([...lastLogins.keys()])) await db.remove("last_logins", { user_id });
        await insertAll(db, "last_logins", [...lastLogins.values()]);
        await writeEvents(db, [...unwritten]);
        await prolong(db, devices);
        if (prunes) await pruneEvents(db);
      });
      if (prunes) this.sincePruning = 0;
    } catch (error) {
      this.warnOnce("activity", `Logins could not be written to the audit log yet: ${messageOf(error)}`);
      this.unwritten = new Set([...unwritten, ...this.unwritten].slice(-MOST_WAITING));
      this.lastLogins = new Map([...lastLogins, ...this.lastLogins].slice(-MOST_WAITING));
      this.devices = new Map([...devices, ...this.devices].slice(-MOST_WAITING));
    }
  }
}
