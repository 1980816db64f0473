import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const FILES = readdirSync("test", { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".test.ts"))
  .map((file) => `test/${file.replaceAll("\\", "/")}`);

// Loading restify patches Node's HTTP prototypes. The tests of passwords need bcrypt's real cost, and threads that nothing has used.
const ALONE = FILES.filter(
  (file) =>
    /^test\/authentication\/(?:password|hash)/.test(file) ||
    /"restify"|vi\.mock\(/.test(readFileSync(file, "utf8")),
);

const CHEAP_HASHES = fileURLToPath(new URL("test/support/cheap-hashes.ts", import.meta.url));

const common = {
  setupFiles: ["test/support/setup.ts"],
  pool: "forks",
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
      { test: { ...common, name: "alone", include: ALONE } },
      {
        // These share a process, which spares loading the source and the frameworks for each file.
        test: {
          ...common,
          name: "shared",
          include: FILES.filter((file) => !ALONE.includes(file)),
          isolate: false,
        },
        resolve: { alias: [{ find: /^\.\/cost\.js$/, replacement: CHEAP_HASHES }] },
      },
    ],
  },
});
