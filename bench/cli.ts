import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";

const BIN = fileURLToPath(new URL("../dist/cli/bin.js", import.meta.url));
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const SIZES = [1, 1000, 10_000];
const folder = mkdtempSync(join(tmpdir(), "cansec-bench-"));

/** Each edit opens its rule to more callers, so `diff` has to find an example for it. */
const FORMS = {
  "object rules": (at: number, isEdited: boolean): unknown => ({
    allow: isEdited ? [`role${at % 50}`, "guest"] : `role${at % 50}`,
    methods: ["GET", "PUT"],
    path: `/api/r${at}/:id`,
  }),
  rows: (at: number, isEdited: boolean): unknown => [
    "GET",
    `/api/r${at}/:id`,
    !isEdited,
    `req.params.id !== '${at}-'`,
  ],
};
const LAST = { "object rules": { deny: "banned", path: "*" }, rows: ["*", "*", "false"] };

function write(form: keyof typeof FORMS, size: number, editEvery = Number.POSITIVE_INFINITY): string {
  const isEdited = (at: number): boolean => Number.isFinite(editEvery) && at % editEvery === 0;
  const routes = [...Array.from({ length: size }, (_, at) => FORMS[form](at, isEdited(at))), LAST[form]];
  const file = join(folder, `${form}-${size}-${editEvery}.${form === "rows" ? "json" : "yaml"}`);
  writeFileSync(file, form === "rows" ? JSON.stringify({ routes }, undefined, 1) : stringify({ routes }));
  return file;
}

/** Milliseconds for the whole process. */
function time(args: string[], wanted: number): number {
  const start = performance.now();
  const { status } = spawnSync(process.execPath, [BIN, ...args], { stdio: ["ignore", "ignore", "inherit"] });
  if (status !== wanted) throw new Error(`cansec ${args.join(" ")} exited with ${status}`);
  return performance.now() - start;
}

const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}. Medians of ${ROUNDS} interleaved rounds.

| ms | 1 rule | 1,000 rules | 10,000 rules | Ratio | Ratio less start-up |
|---|--:|--:|--:|--:|--:|`);
for (const form of ["object rules", "rows"] as const) {
  for (const [name, editEvery] of [
    ["check", 0],
    ["diff, 1% edited", 100],
    ["diff, all edited", 1],
  ] as const) {
    const calls = SIZES.map((size) =>
      editEvery ? ["diff", write(form, size), write(form, size, editEvery)] : ["check", write(form, size)],
    );
    const rounds = Array.from({ length: ROUNDS }, () => calls.map((args) => time(args, editEvery ? 1 : 0)));
    const [one = 0, small = 0, large = 0] = SIZES.map((_, at) =>
      median(rounds.map((round) => round[at] ?? 0)),
    );
    const ratios = [large / small, (large - one) / (small - one)].map((ratio) => `${ratio.toFixed(1)}×`);
    console.log(`| ${[`${name}, ${form}`, ...[one, small, large].map(Math.round), ...ratios].join(" | ")} |`);
  }
}
rmSync(folder, { recursive: true });
