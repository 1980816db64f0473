import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openDirectory } from "cansec/directory";
import { dataOf, KINDS, type Size } from "./data.js";
import type { Result, Task } from "./measure.js";

const SIZES: Size[] = [1, 10].map((times) => ({
  users: 100_000 * times,
  roles: 1000 * times,
  grants: 10_000 * times,
}));
const MEASURE = fileURLToPath(new URL("measure.ts", import.meta.url));

const figure = (value: number | undefined): string =>
  value === undefined ? "" : Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 3 });

function measure(task: Task): Result {
  const args = [...process.execArgv, MEASURE, JSON.stringify(task)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
}

const folder = mkdtempSync(join(tmpdir(), "cansec-bench-"));
const [rows, leads]: [string[], string[]] = [[], []];
try {
  for (const size of SIZES) {
    for (const kind of ["names", "paths"] as const) {
      const url = `sqlite:${join(folder, `${kind}-${size.users}.db`)}`;
      const directory = await openDirectory(url);
      await directory.import(dataOf(size, KINDS[kind].granted));
      await directory.close();
      const subject = `${figure(size.users)} users, ${kind}`;
      const [ours, theirs] = (["cansec", "casbin"] as const).map((contender) => {
        const { warmMicros, coldMicros, startMs, mib, fullMib } = measure({ contender, kind, size, url });
        rows.push(
          `| ${subject} | ${contender} | ${[warmMicros, coldMicros, startMs, mib, fullMib ?? mib].map(figure).join(" | ")} |`,
        );
        return warmMicros;
      });
      leads.push(
        `| ${subject} | ${figure(Number(theirs) / Number(ours))}× | ${size === SIZES[0] ? "at least 300×" : ""} |`,
      );
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}, a SQLite file.
For each 100,000 users there are 1,000 roles and 10,000 grants, on names or on path patterns. Half of the checks refuse.

| Data | | Warm check, µs | Cold check, µs | Start, ms | Heap after 1,000 users, MiB | After 50,000 |
|---|---|--:|--:|--:|--:|--:|
${rows.join("\n")}

| Warm check against casbin's | Result | Target |
|---|--:|---|
${leads.join("\n")}`);
