import { within } from "../../app-code/deadline.js";
import { messageOf, Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { closedError } from "../errors.js";

const NEVER = Number.NEGATIVE_INFINITY;
const ignore = (): void => {};

/** Keeps something in memory up to date by `read`, and knows how long ago the database last confirmed it. */
export class Poller {
  private confirmedAt = NEVER;
  /** Why the last refresh failed, if it did. */
  private failure: unknown;
  private running: Promise<void> = Promise.resolve();
  private queued: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly read: () => Promise<void>,
    private readonly graceMs: number,
  ) {}

  start(): void {
    if (this.timer || this.isStopped) return;
    const poll = (): unknown =>
      this.refresh()
        .catch(ignore)
        .then(() => this.timer?.refresh());
    this.timer = setTimeout(poll, DIRECTORY_LIMITS.pollMs).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
    [this.timer, this.isStopped] = [undefined, true];
  }

  age(): number {
    return performance.now() - this.confirmedAt;
  }

  /** The process stood still, or the database has begun to. */
  isBehind(age: number): boolean {
    return age > DIRECTORY_LIMITS.freshMs && !this.failure;
  }

  /** Whether there is no need to catch up, and `check` would pass. */
  mayDecide(): boolean {
    const age = this.age();
    return !this.isStopped && !this.isBehind(age) && age <= this.graceMs;
  }

  /** Throws where memory is too old to decide by. */
  check(age = this.age()): void {
    if (this.isStopped) throw closedError();
    if (age <= this.graceMs) return;
    const why = this.failure ? ` ${messageOf(this.failure).replace(/^cansec: t/, "T")}` : "";
    throw new Unavailable(`the directory has not answered for too long.${why}`);
  }

  /** Memory decides no more until a read succeeds. */
  distrust(): void {
    this.confirmedAt = NEVER;
  }

  /** Learns the latest within a request's wait, or is Unavailable. */
  confirm(): Promise<void> {
    return within(DIRECTORY_LIMITS.requestWaitMs, this.refresh()).catch((error) => {
      if (error instanceof Unavailable) throw error;
      throw new Unavailable(`the directory's latest changes cannot be read: ${messageOf(error)}`);
    });
  }

  /** Tries to learn the latest, unless the database is known to be unavailable. */
  async catchUp(): Promise<void> {
    if (!this.failure) await this.confirm().catch(ignore);
  }

  /** One runs at a time, and it begins after the call. Callers share the one that has not begun. */
  refresh(): Promise<void> {
    if (!this.queued) {
      this.queued = this.running.then(async () => {
        this.queued = undefined;
        const askedAt = performance.now();
        await this.read();
        [this.confirmedAt, this.failure] = [askedAt, undefined];
      });
      this.running = this.queued.catch((error) => {
        this.failure = error;
      });
    }
    return this.queued;
  }
}
