import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { messageOf, Unavailable } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { bcrypt } from "../support/packages.cjs";
import { warn } from "../support/warnings.js";
import bcryptSource from "./bcrypt-source.inline.js";

/** One password asks for a new hash. A list asks for the index of the first that matches the hash, or -1. */
type Task =
  | readonly [password: string, costOrSalt: number | string]
  | readonly [passwords: readonly string[], hash: string];
type Answer = string | number;

interface Job {
  readonly task: Task;
  readonly askedAt: number;
  readonly resolve: (answer: Answer | Promise<Answer>) => void;
}

// Text, with bcryptjs inside, because an app that is bundled has no file for a thread to load.
const THREAD_SOURCE = `
const { parentPort } = require("node:worker_threads");
const bcrypt = {};
((exports, module) => {${bcryptSource}
})(bcrypt);
const { hashSync, compareSync } = bcrypt;
parentPort.on("message", ([given, against]) =>
  parentPort.postMessage(
    typeof given === "string" ? hashSync(given, against) : given.findIndex((one) => compareSync(one, against))));`;

async function onThisThread([given, against]: Task): Promise<Answer> {
  if (typeof given === "string") return bcrypt().hash(given, against);
  for (const [at, password] of given.entries())
    if (await bcrypt().compare(password, String(against))) return at;
  return -1;
}

/** Runs bcrypt off the main thread, where a burst of logins would stall every other request for seconds. */
export class HashThreads {
  private readonly waiting: Job[] = [];
  /** Calling one sets its thread to work. */
  private readonly idle = new Set<() => void>();
  private count = 0;
  private isBroken = false;

  constructor(
    private readonly size = Math.max(1, Math.min(LIMITS.hashThreads, availableParallelism() - 1)),
    private readonly source = THREAD_SOURCE,
  ) {}

  async run(...task: Task): Promise<Answer> {
    if (this.isBroken) return onThisThread(task);
    if (this.waiting.length >= LIMITS.waitingHashes) {
      throw new Unavailable(`${this.waiting.length} passwords are waiting to be hashed already.`);
    }
    return new Promise((resolve) => {
      this.waiting.push({ task, resolve, askedAt: performance.now() });
      const [wake] = this.idle;
      try {
        if (wake) wake();
        else if (this.count < this.size) this.startThread();
      } catch (error) {
        this.doWithout(error);
      }
    });
  }

  /** Or after a burst, new logins would time out for minutes behind checks that nobody waits for any more. */
  private nextJob(): Job | undefined {
    for (;;) {
      const job = this.waiting.shift();
      if (!job || typeof job.task[0] === "string" || performance.now() - job.askedAt < LIMITS.hashWaitMs)
        return job;
      job.resolve(Promise.reject(new Unavailable("too many passwords are waiting to be checked.")));
    }
  }

  private startThread(): void {
    // The app's loaders and preloaded modules have no business in the thread.
    const worker = new Worker(this.source, { eval: true, execArgv: [], env: {} });
    this.count++;
    let job: Job | undefined;
    let retirement: NodeJS.Timeout | undefined;

    const retire = (): void => {
      this.idle.delete(takeNext);
      this.count--;
      void worker.removeAllListeners("exit").terminate();
    };
    const takeNext = (): void => {
      clearTimeout(retirement);
      job = this.nextJob();
      if (job) {
        this.idle.delete(takeNext);
        worker.ref();
        worker.postMessage(job.task);
      } else {
        this.idle.add(takeNext);
        worker.unref();
        retirement = setTimeout(retire, LIMITS.hashThreadIdleMs).unref();
      }
    };
    const fail = (error: unknown): void => {
      if (job) this.waiting.unshift(job);
      job = undefined;
      this.doWithout(error);
    };

    worker.on("message", (answer) => {
      job?.resolve(answer);
      takeNext();
    });
    worker.on("error", fail).on("exit", () => fail(new Error("a thread ended")));
    takeNext();
  }

  /** Node's permission model may forbid threads, and some runtimes have none. */
  private doWithout(error: unknown): void {
    if (!this.isBroken) {
      const cause = messageOf(error).split("\n")[0];
      warn(
        `Passwords are hashed on the main thread, which slows other requests, because threads failed: ${cause}`,
      );
    }
    this.isBroken = true;
    for (const { task, resolve } of this.waiting.splice(0)) resolve(onThisThread(task));
  }
}
