import { setTimeout as sleep } from "node:timers/promises";
import type { AppName } from "./apps.js";
import { median, percentile, printTable } from "./figures.js";
import { type Client, drive, open, startServer, type Target } from "./load.js";
import { mint } from "./site.js";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const CONNECTIONS = 16;
const CLIENTS = 1000;
const ROUND_MS = 1500;
// One whole `renewAfter`, so that a round has the steady share of renewals: one for each client.
const RENEWAL_MS = 5000;

/** What each does for a request, and what it answers to a forged token and to a stranger. */
const CONTENDERS: [name: AppName, bare: AppName, work: string, refusals: [number, number]][] = [
  ["bare Express", "bare Express", "nothing", [200, 200]],
  ["Express with hash tables", "bare Express", "nothing", [200, 200]],
  ["cansec on Express", "bare Express", "verify, revocation, user, rules, renewal", [401, 403]],
  ["express-jwt", "bare Express", "verify", [401, 200]],
  ["cansecurity", "bare Express", "verify, user, rules, renewal", [401, 403]],
  ["passport-jwt with casbin", "bare Express", "verify, user, rules", [401, 403]],
  ["bare Fastify", "bare Fastify", "nothing", [200, 200]],
  ["cansec on Fastify", "bare Fastify", "verify, revocation, user, rules, renewal", [401, 403]],
  ["@fastify/jwt", "bare Fastify", "verify, with its cache", [401, 200]],
];

interface Round {
  micros: number;
  p99: number;
}

export const newClient = (id: number): Client => ({
  id: String(id),
  authorization: `Bearer ${mint(String(id))}`,
});

async function checkRefusals(target: Target, expected: number[]): Promise<void> {
  const connection = await open(target);
  const forged = { id: "1", authorization: `${newClient(1).authorization.slice(0, -8)}AAAAAAAA` };
  const statuses = [await connection.send(forged), await connection.send(newClient(1), "2")];
  connection.close();
  if (String(statuses) !== String(expected))
    throw new Error(`${target.name} gave ${statuses}, not ${expected}.`);
}

async function measure(
  target: Target,
  ms: number,
  clientAt: (turn: number) => Client | undefined,
): Promise<Round> {
  const [before, end] = [await target.read("cpuMicros"), performance.now() + ms];
  let turn = 0;
  const latencies = await drive(target, CONNECTIONS, () =>
    performance.now() < end ? clientAt(turn++) : undefined,
  );
  return {
    micros: ((await target.read("cpuMicros")) - before) / latencies.length,
    p99: percentile(latencies, 0.99),
  };
}

/** Prints one case. Gives a contender's throughput against another's, for the same CPU. */
function report(title: string, rounds: Map<AppName, Round[]>): (name: AppName, other: AppName) => number {
  const of = (name: AppName, figure: keyof Round): number[] =>
    rounds.get(name)?.map((round) => round[figure]) ?? [];
  const ratios = (name: AppName, other: AppName): number[] =>
    of(name, "micros").map((micros, at) => (of(other, "micros")[at] ?? Number.NaN) / micros);
  printTable(
    [title, "Does", "CPU µs", "Of bare", "Range of rounds", "p99 ms"],
    CONTENDERS.map(([name, bare, work]) => {
      const shares = ratios(name, bare);
      const range = `${Math.min(...shares).toFixed(2)}–${Math.max(...shares).toFixed(2)}`;
      return [name, work, median(of(name, "micros")), median(shares), range, median(of(name, "p99"))];
    }),
  );
  return (name, other) => median(ratios(name, other));
}

/** Server CPU time and latency for a whole request. */
export async function requests(): Promise<void> {
  const [returning, fresh] = [new Map<AppName, Round[]>(), new Map<AppName, Round[]>()];
  const subjects = await Promise.all(
    CONTENDERS.map(async ([name, , , refusals]) => {
      const target = await startServer(name);
      await checkRefusals(target, refusals);
      return { target, clients: Array.from({ length: CLIENTS }, (_, id) => newClient(id)) };
    }),
  );
  const rounds = (count: number) => Array.from({ length: count }, () => subjects).flat();
  const record = (results: Map<AppName, Round[]>, { name }: Target, round: Round) =>
    results.set(name, [...(results.get(name) ?? []), round]);

  for (const { target } of rounds(1)) await measure(target, ROUND_MS, (turn) => newClient(turn % CLIENTS));
  for (const { target, clients } of rounds(1))
    await measure(target, ROUND_MS, (turn) => clients[turn % CLIENTS]);
  for (const { target, clients } of rounds(ROUNDS)) {
    // A token's age counts in whole seconds, so a round that began within one would renew it twice.
    if (target.name.startsWith("cansec ")) await sleep(1000 - (Date.now() % 1000));
    record(returning, target, await measure(target, RENEWAL_MS, (turn) => clients[turn % CLIENTS]));
  }
  for (const { target } of rounds(ROUNDS)) {
    record(fresh, target, await measure(target, ROUND_MS, (turn) => newClient(turn % CLIENTS)));
  }
  for (const { target } of subjects) target.stop();

  console.log(`\nMedians of ${ROUNDS} interleaved rounds, with ${CONNECTIONS} busy connections.`);
  const [back, anew] = [report("1,000 returning clients", returning), report("Every token new", fresh)];
  printTable(
    ["Throughput for the same CPU, on Express", "Result", "Target"],
    [
      ["Returning clients, against bare Express", back("cansec on Express", "bare Express"), "at least 0.85"],
      ["The same, with hash tables on both sides", back("cansec on Express", "Express with hash tables"), ""],
      ["Returning clients, against express-jwt", back("cansec on Express", "express-jwt"), "at least 1"],
      ["Every token new, against cansecurity", anew("cansec on Express", "cansecurity"), "at least 3"],
    ],
  );
}
