import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const OF_PASSWORDS = "test/authentication/{password,hash}*.test.ts";
const CHEAP_HASHES = fileURLToPath(new URL("test/support/cheap-hashes.ts", import.meta.url));

const common = {
  setupFiles: ["test/support/setup.ts"],
  // restify patches Node's HTTP prototypes, and others patch globals, so every file gets a process of its own.
  pool: "forks",
  isolate: true,
  execArgv: ["--no-deprecation"],
  restoreMocks: true,
  testTimeout: 120_000,
} as const;

export default defineConfig({
  test: {
    globalSetup: ["test/support/services.ts"],
    maxWorkers: "100%",
    // Only failures and the totals. What a test prints is shown if it fails.
    reporters: [["minimal", { summary: true }]],
    silent: "passed-only",
    projects: [
      { test: { ...common, name: "passwords", include: [OF_PASSWORDS] } },
      {
        test: { ...common, name: "rest", include: ["test/**/*.test.ts"], exclude: [OF_PASSWORDS] },
        resolve: { alias: [{ find: /^\.\/cost\.js$/, replacement: CHEAP_HASHES }] },
      },
    ],
  },
});
