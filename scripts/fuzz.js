// Runs the fuzz tests for much longer than the suite does, with a new seed unless SEED gives one.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";

const { FUZZ_RUNS = "20000", SEED = String(randomInt(2 ** 31)) } = process.env;
console.log(`FUZZ_RUNS=${FUZZ_RUNS} SEED=${SEED}`);
const env = { ...process.env, FUZZ_RUNS, SEED };
process.exitCode = spawnSync("vitest run fuzz.test", { shell: true, stdio: "inherit", env }).status ?? 1;
