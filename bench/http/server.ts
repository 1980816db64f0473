// One contender, in a process of its own so that its CPU time and memory are its alone.
import { mkdtempSync, rmSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { APPS, type AppName } from "./apps.js";

const folder = mkdtempSync(join(tmpdir(), "cansec-bench-"));
const server = await APPS[process.argv[2] as AppName](folder).finally(() =>
  rmSync(folder, { recursive: true }),
);

const READINGS = {
  cpuMicros(): number {
    const { user, system } = process.cpuUsage();
    return user + system;
  },
  heapMiB(): number {
    globalThis.gc?.();
    const { heapUsed, external } = process.memoryUsage();
    return (heapUsed + external) / 2 ** 20;
  },
  residentMiB: (): number => process.memoryUsage.rss() / 2 ** 20,
};

export type Reading = keyof typeof READINGS;

process.on("message", (reading: Reading) => process.send?.(READINGS[reading]()));
process.on("disconnect", () => process.exit());
process.send?.((server.address() as AddressInfo).port);
