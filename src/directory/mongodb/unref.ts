import type { MongoClient } from "mongodb";
import { isObject } from "../../support/fields.js";

/** The ways from a client to its sockets and timers. `*` is each item of a list or a map. */
const HANDLES = [
  "srvPoller._timeout",
  "servers.*.pool.minPoolSizeTimer",
  "servers.*.pool.connections.*.socket",
  "servers.*.monitor.connection.socket",
  "servers.*.monitor.monitorId.timerId",
  "servers.*.monitor.rttPinger.connection.socket",
  "servers.*.monitor.rttPinger.monitorId",
].map((path) => `topology.s.${path}`.split("."));

function childrenOf(value: unknown, name: string): unknown[] {
  if (!isObject(value)) return [];
  if (name !== "*") return [value[name]];
  if (value instanceof Map) return [...value.values()];
  return Symbol.iterator in value ? [...(value as Iterable<unknown>)] : [];
}

/**
 * Lets the process end while a client of our own is idle. The driver has no option for that, so this looks inside
 * it. Where a release is laid out differently it finds nothing, and the process waits for `close()`.
 */
export function unref(client: MongoClient): void {
  for (const path of HANDLES) {
    const handles = path.reduce<unknown[]>(
      (values, name) => values.flatMap((value) => childrenOf(value, name)),
      [client],
    );
    for (const handle of handles) {
      // On a socket that is closed, each call would add a listener that waits for it to connect.
      if (isObject(handle) && !handle.destroyed && typeof handle.unref === "function") handle.unref();
    }
  }
}
