import { expect, vi } from "vitest";
import { freePort, runServer } from "./processes.js";

/** Starts an example that prints its mail. Its links name its port, so that is chosen first. */
export async function runMailingExample(file, env) {
  const started = await runServer(file, { PORT: String(await freePort()), REDIS_URL: "", ...env });
  const taken = new Set();

  /** Takes the oldest such mail that has not been taken. */
  function mail(kind, to) {
    return vi.waitFor(
      () => {
        const found = [
          ...started.output().matchAll(/^--- Mail to (\S+) \((\S+)\) ---$.*?^(http\S+)\n/gms),
        ].find((one) => one[1] === to && one[2] === kind && !taken.has(one.index));
        expect(found, `a mail "${kind}" to ${to}`).toBeDefined();
        taken.add(found.index);
        return { url: found[3], token: new URL(found[3]).searchParams.get("token") };
      },
      { timeout: 20_000 },
    );
  }

  return { ...started, mail };
}
