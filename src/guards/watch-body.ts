import { after, type Eventually } from "../support/eventually.js";
import { isPlainObject } from "../support/fields.js";

/** Runs `work`, and adds to `read` each key of the body that it looks at. The body stays the same object. */
export function watchingBody<T>(body: unknown, read: Set<string>, work: () => Eventually<T>): Eventually<T> {
  if (!isPlainObject(body)) return work();
  const undo = Object.entries(body).map(([key, value]) => {
    const store = (next: unknown): unknown =>
      Object.defineProperty(body, key, { value: next, writable: true });
    const get = (): unknown => read.add(key) && value;
    if (!Reflect.defineProperty(body, key, { get, set: store })) read.add(key);
    return () => Object.getOwnPropertyDescriptor(body, key)?.get === get && store(value);
  });
  const restore = (): void => {
    for (const one of undo) one();
  };
  let isWaiting = false;
  try {
    const result = after(work(), (found) => found);
    isWaiting = result instanceof Promise;
    return result instanceof Promise ? result.finally(restore) : result;
  } finally {
    if (!isWaiting) restore();
  }
}
