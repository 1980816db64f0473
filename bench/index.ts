import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { init } from "cansec";
import { type Contender, type Decide, type Form, ours, peers, type User, writeRules } from "./contenders.js";

const ROUNDS = 9;
const ROUND_MS = 250;
const MEMBER: User = { id: "42", roles: ["member"] };

interface Case {
  name: string;
  rules: number;
  decide: Decide;
  /** Where it is in its walk over the rules. */
  turn: number;
  batch: number;
  micros: number[];
}

const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
const figure = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 3 });

/** Microseconds for each of `count` admitted requests, spread evenly over the rules. */
function time(subject: Case, count: number): number {
  // Flat strings, as the HTTP parser gives, each used once.
  const urls = Array.from({ length: count }, () =>
    Buffer.from(`/api/r${(subject.turn++ * 617) % subject.rules}/42`).toString(),
  );
  let admitted = 0;
  const done = (allowed: boolean): void => {
    if (allowed) admitted++;
  };
  const start = performance.now();
  for (const url of urls) subject.decide(url, MEMBER, done);
  const elapsed = performance.now() - start;
  if (admitted !== count) throw new Error(`${subject.name} admitted ${admitted} of ${count} requests`);
  return (elapsed * 1000) / count;
}

async function prepare({ name, load, checksOwner }: Contender, rules: number, folder: string): Promise<Case> {
  const decide = await load(rules, folder);
  const stranger = checksOwner ? { id: "7", roles: ["member"] } : { id: "42", roles: ["guest"] };
  if (await new Promise((done) => decide(`/api/r${rules - 1}/42`, stranger, done)))
    throw new Error(`${name} admitted a stranger`);
  return { name, rules, decide, turn: 0, batch: 40, micros: [] };
}

function measureLoad(rules: number, folder: string, form: Form): { ms: number; mib: number } {
  const file = writeRules(rules, folder, form, true);
  // Held, so that no run is credited with freeing the one before.
  const kept: unknown[] = [];
  const heap = (): number => {
    globalThis.gc?.();
    return process.memoryUsage().heapUsed / 2 ** 20;
  };
  const runs = Array.from({ length: 5 }, () => {
    const [before, start] = [heap(), performance.now()];
    kept.push(init().authorizer(file));
    return { ms: performance.now() - start, mib: heap() - before };
  });
  return { ms: median(runs.map(({ ms }) => ms)), mib: median(runs.map(({ mib }) => mib)) };
}

const folder = mkdtempSync(join(tmpdir(), "cansec-bench-"));
const cases: Case[] = [];
for (const rules of [10, 1000])
  for (const contender of [...ours, ...peers]) cases.push(await prepare(contender, rules, folder));
for (const contender of ours) cases.push(await prepare(contender, 10_000, folder));
for (let round = 0; round < ROUNDS; round++) {
  for (const subject of cases) {
    // Warms it up again after the others, and finds how many requests fill a round.
    for (let step = 0; step < 2; step++)
      subject.batch = Math.ceil((ROUND_MS * 1000) / time(subject, Math.ceil(subject.batch / 4)));
    subject.micros.push(time(subject, subject.batch));
  }
}
const loads = ours.map(
  ({ form }) => [measureLoad(1000, folder, form), measureLoad(10_000, folder, form)] as const,
);
rmSync(folder, { recursive: true });

const micros = (name: string, rules: number): number =>
  median(cases.find((one) => one.name === name && one.rules === rules)?.micros ?? []);
const ratios = (ratio: (name: string) => number): string =>
  ours.map(({ name }) => `${figure(ratio(name))}×`).join(" | ");
const lead = (rules: number): string =>
  ratios((us) => Math.min(...peers.map(({ name }) => micros(name, rules))) / micros(us, rules));
const growth = (key: "ms" | "mib", unit: string): string =>
  loads
    .map(
      ([small, large]) =>
        `${figure(large[key] / small[key])}× (${figure(small[key])} to ${figure(large[key])} ${unit})`,
    )
    .join(" | ");

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}. Medians of ${ROUNDS} interleaved rounds.

| µs a decision | 10 rules | 1,000 rules | 10,000 rules |
|---|--:|--:|--:|
${[...ours, ...peers].map(({ name }) => `| ${name} | ${[10, 1000, 10_000].map((rules) => (micros(name, rules) ? figure(micros(name, rules)) : "")).join(" | ")} |`).join("\n")}

| Measure | Rows | Objects | Target |
|---|--:|--:|---|
| Speed against the best peer, 10 rules | ${lead(10)} | at least 4× |
| Speed against the best peer, 1,000 rules | ${lead(1000)} | at least 300× |
| Our time at 10,000 rules, against 10 | ${ratios((name) => micros(name, 10_000) / micros(name, 10))} | at most 2× |
| Load time, 1,000 to 10,000 rules | ${growth("ms", "ms")} | about 10× |
| Memory, 1,000 to 10,000 rules | ${growth("mib", "MiB")} | about 10× |`);
