import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/services.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Loading restify patches Node's HTTP prototypes, so every file gets a process of its own.
    pool: "forks",
    isolate: true,
    maxWorkers: "100%",
    execArgv: ["--no-deprecation"],
    // Only failures and the totals. What a test prints is shown if it fails.
    reporters: [["minimal", { summary: true }]],
    silent: "passed-only",
    restoreMocks: true,
    testTimeout: 120_000,
  },
});
