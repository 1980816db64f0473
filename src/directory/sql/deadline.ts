/** Rejects when `work` takes longer. The work itself goes on. */
export function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    // If it was this process that stood still, the answer is waiting: it is read before an immediate runs.
    const giveUp = (): unknown => setImmediate(() => reject(new Error(`no answer in ${ms / 1000} seconds`)));
    const timer = setTimeout(giveUp, ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
