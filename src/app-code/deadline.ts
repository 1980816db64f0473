import { Unavailable } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { type Eventually, isThenable } from "../support/eventually.js";

const NOW = Promise.resolve();

/** Rejects when `work` takes longer. The work itself goes on, and what it comes to is dropped. */
export function within<T>(
  ms: number,
  work: PromiseLike<T>,
  late = (): Error => new Error(`no answer in ${ms / 1000} seconds`),
): Promise<T> {
  return new Promise((resolve, reject) => {
    let isSettled = false;
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      isSettled = true;
      if (timer) clearTimeout(timer);
    };
    const startTimer = (): void => {
      // If it was this process that stood still, the answer is waiting: it is read before an immediate runs.
      if (!isSettled) timer = setTimeout(() => setImmediate(() => reject(late())), ms);
    };
    Promise.resolve(work).then(
      (value) => {
        stop();
        resolve(value);
      },
      (error) => {
        stop();
        reject(error);
      },
    );
    // Once all promise callbacks have run, since work that waits for nothing is done by then and needs no timer.
    void NOW.then(() => process.nextTick(startTimer));
  });
}

/** Gives a function that waits on the app's code the option `timeout`, after which it is Unavailable. */
export function timed<Args extends unknown[], Result>(
  subject: string,
  run: (...args: Args) => Result | PromiseLike<Result>,
  ms: number = LIMITS.timeoutMs,
): (...args: Args) => Eventually<Result> {
  const late = (): Error => new Unavailable(`${subject} gave no answer within the "timeout" of ${ms} ms.`);
  return (...args) => {
    const result = run(...args);
    return isThenable(result) ? within(ms, result as PromiseLike<Result>, late) : result;
  };
}
