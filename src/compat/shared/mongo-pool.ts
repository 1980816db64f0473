import { Unavailable } from "../../core/errors.js";
import { COMPAT_LIMITS } from "../../core/limits.js";
import { isObject } from "../../support/fields.js";
import { Slots } from "../../support/slots.js";
import { answered } from "./answered.js";

const slotsOf = new WeakMap<object, Slots>();

/** Nothing for a pool with no limit, or for one that does not tell its size, as on driver 3. */
function halfOf(client: unknown): Slots | undefined {
  if (!isObject(client)) return undefined;
  const size = isObject(client.options) ? client.options.maxPoolSize : undefined;
  if (typeof size !== "number" || size === 0) return undefined;
  if (!slotsOf.has(client)) slotsOf.set(client, new Slots(Math.max(1, Math.floor(size / 2))));
  return slotsOf.get(client);
}

async function inSlot<T>(slots: Slots, store: string, run: () => Promise<T>): Promise<T> {
  const { storeWaitMs, lostStatementMs } = COMPAT_LIMITS;
  const free = await slots.take(storeWaitMs);
  if (!free) throw new Unavailable(`${store} was busy for ${storeWaitMs} ms.`);
  const lost = setTimeout(free, lostStatementMs).unref();
  try {
    return await run();
  } finally {
    clearTimeout(lost);
    free();
  }
}

/** Runs within half of a MongoDB client's pool, so that a slow collection leaves the app the rest, and no backlog. */
export function sharingPool<T>(client: unknown, store: string, run: () => Promise<T>): Promise<T> {
  const slots = halfOf(client);
  return answered(store, slots ? inSlot(slots, store, run) : run());
}
