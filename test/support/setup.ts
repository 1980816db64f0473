import fc from "fast-check";
import { afterEach, vi } from "vitest";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_260_101) });

afterEach(() => vi.useRealTimers());

// Node would print a warning straight to standard error. Through the console, it is shown only for a test that fails.
process
  .removeAllListeners("warning")
  .on("warning", (warning) => console.warn(`${warning.name}: ${warning.message}`));
