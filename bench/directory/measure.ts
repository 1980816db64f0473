import { setTimeout } from "node:timers/promises";
import { openDirectory } from "cansec/directory";
import { newEnforcer, newModelFromString } from "casbin";
import { dataOf, KINDS, type Question, questionOf, type Size } from "./data.js";

// One contender at one size, in a process of its own, so that its start and its memory are its alone.

export interface Task {
  contender: "cansec" | "casbin";
  kind: keyof typeof KINDS;
  size: Size;
  url: string;
}

export interface Result {
  startMs: number;
  warmMicros: number;
  coldMicros?: number;
  /** Of the heap: after 1,000 users have asked, and after many more than the cache holds. */
  mib: number;
  fullMib?: number;
}

type Ask = (...question: Question) => boolean | Promise<boolean>;

const WARM_USERS = 1000;
const MANY_USERS = 50_000;
const ROUNDS = 5;

const { contender, kind, size, url }: Task = JSON.parse(process.argv[2] ?? "");
const { granted, asked, matches } = KINDS[kind];

async function heap(): Promise<number> {
  // What a finalizer lets go is freed only by the collection after it.
  for (let round = 0; round < 3; round++) {
    await setTimeout(50);
    globalThis.gc?.();
  }
  return process.memoryUsage().heapUsed / 2 ** 20;
}

/** Microseconds a check. Every other one must be refused. */
async function time(ask: Ask, count: number, turnOf: (at: number) => number): Promise<number> {
  const questions = Array.from({ length: count }, (_, at) =>
    questionOf(size, turnOf(at), at % 2 === 0, asked),
  );
  const start = performance.now();
  for (const [at, question] of questions.entries())
    if ((await ask(...question)) !== (at % 2 === 0))
      throw new Error(`${contender} is wrong about ${question}`);
  return ((performance.now() - start) * 1000) / count;
}

async function warm(ask: Ask, count: number): Promise<number> {
  const rounds: number[] = [];
  for (let round = 0; round <= ROUNDS; round++)
    rounds.push(await time(ask, count, (at) => (round * count + at) % WARM_USERS));
  return rounds.slice(1).sort((a, b) => a - b)[ROUNDS >> 1] ?? Number.NaN;
}

async function cansec(): Promise<Result> {
  // So that loading the driver counts for neither time nor memory, as loading casbin does not.
  await (await openDirectory("sqlite::memory:")).close();
  const [before, start] = [await heap(), performance.now()];
  const { allows, close } = await openDirectory(url);
  const startMs = performance.now() - start;
  const coldMicros = await time(allows, WARM_USERS, (at) => at);
  const warmMicros = await warm(allows, 50_000);
  const mib = (await heap()) - before;
  for (let first = 0; first < MANY_USERS; first += 500)
    await Promise.all([0, 1, 2, 3, 4].map((part) => time(allows, 100, (at) => first + part * 100 + at)));
  const fullMib = (await heap()) - before;
  await close();
  return { startMs, coldMicros, warmMicros, mib, fullMib };
}

/** It is handed its rows from memory, so its start has no database in it. */
async function loadCasbin(): Promise<{ ask: Ask; startMs: number }> {
  const { grants, inclusions, assignments } = dataOf(size, granted);
  const model = newModelFromString(`
    [request_definition]
    r = sub, act, obj
    [policy_definition]
    p = sub, act, obj
    [role_definition]
    g = _, _
    [policy_effect]
    e = some(where (p.eft == allow))
    [matchers]
    m = ${kind === "names" ? `${matches} && r.act == p.act && g(r.sub, p.sub)` : `g(r.sub, p.sub) && r.act == p.act && ${matches}`}`);
  const start = performance.now();
  const enforcer = await newEnforcer(model);
  // As its adapters do. `addPolicies` would look through all the rows for each new one.
  for (const { role, action, resource } of grants)
    model.model.get("p")?.get("p")?.policy.push([role, action, resource]);
  const links = model.model.get("g")?.get("g")?.policy;
  for (const { role, included } of inclusions) links?.push([role, included]);
  for (const { user, role } of assignments) links?.push([user, role]);
  await enforcer.buildRoleLinks();
  return { ask: (...question) => enforcer.enforceSync(...question), startMs: performance.now() - start };
}

async function casbin(): Promise<Result> {
  const before = await heap();
  const { ask, startMs } = await loadCasbin();
  const mib = (await heap()) - before;
  return { startMs, mib, warmMicros: await warm(ask, Math.ceil(200_000 / size.grants)) };
}

console.log(JSON.stringify(await { cansec, casbin }[contender]()));
