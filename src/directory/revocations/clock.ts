import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Storage } from "../storage/storage.js";

/** Servers date logins and revocations by the database's clock, so that one which runs fast cannot reorder them. */
export class DatabaseClock {
  /** What to add to this server's. */
  offsetMs = 0;
  private checkedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly storage: Storage) {}

  async checkIfDue(): Promise<void> {
    if (performance.now() - this.checkedAt < DIRECTORY_LIMITS.clockCheckMs) return;
    const [asked, there, answered] = [Date.now(), await this.storage.now(), Date.now() + 1];
    // The least that explains the answer, so that a slow one does not move a clock that is right.
    this.offsetMs = Math.round(Math.min(Math.max(0, there - answered), there - asked));
    this.checkedAt = performance.now();
  }
}
