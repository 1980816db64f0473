import fc from "fast-check";
import { afterEach, vi } from "vitest";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_260_101) });

afterEach(() => vi.useRealTimers());
