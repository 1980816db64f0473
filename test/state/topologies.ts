// Clusters and sentinels of a test's own, on loopback, and servers of ours in front of them.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import express from "express";
import { Redis } from "ioredis";
import { expect, onTestFinished, vi } from "vitest";
import { STORE } from "../../src/core/state.js";
import { redisState } from "../../src/redis.js";
import { freePort } from "../support/processes.js";
import { expressFramework } from "../support/server.js";
import { loginSite } from "../support/site.js";
import { disconnect } from "../support/states.js";
import { basic, bearer, instance, tokenOf } from "../support/users.js";

export const host = "127.0.0.1";
export const soon = (check) => vi.waitFor(check, { timeout: 40_000, interval: 50 });
export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)));

/** `atEnd` is given what stops it. */
async function startNode(atEnd, settings, ...args) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), "cansec-redis-"))];
  const file = join(folder, "redis.conf");
  writeFileSync(file, [`bind ${host}`, `port ${port}`, `dir "${folder}"`, ...settings, ""].join("\n"));
  const child = spawn("redis-server", [file, ...args], { stdio: "ignore" });
  const admin = new Redis({ host, port, maxRetriesPerRequest: null, retryStrategy: () => 20 });
  admin.on("error", () => {});
  atEnd(() => {
    admin.disconnect();
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });
  await admin.ping();
  return { port, child, admin };
}

const DATA = ['save ""', "repl-diskless-sync-delay 0"];
const inStep = ({ admin }) =>
  soon(async () => expect(await admin.info("replication")).toContain("master_link_status:up"));

/** Three primaries, and a replica of the first. */
export async function startCluster(atEnd = onTestFinished) {
  const nodes = [];
  for (let at = 0; at < 4; at++) {
    const bus = await freePort();
    nodes.push({ bus, ...(await startNode(atEnd, [...DATA, "cluster-enabled yes", `cluster-port ${bus}`])) });
  }
  const [primaries, replica] = [nodes.slice(0, 3), nodes[3]];
  for (const [at, { admin }] of primaries.entries()) {
    await admin.cluster("SET-CONFIG-EPOCH", at + 1);
    await admin.cluster("ADDSLOTSRANGE", at * 5462, Math.min(at * 5462 + 5461, 16_383));
  }
  for (const [at, { admin }] of nodes.entries())
    for (const { port, bus } of nodes.slice(at + 1)) await admin.cluster("MEET", host, port, bus);
  await soon(async () => replica.admin.cluster("REPLICATE", await primaries[0].admin.cluster("MYID")));
  await inStep(replica);
  for (const { admin } of nodes) {
    await soon(async () => expect(await admin.cluster("INFO")).toContain("cluster_state:ok"));
    await soon(async () => expect(await admin.cluster("NODES")).toContain("slave"));
  }
  return { primaries, replica };
}

/** A primary, its replica, and a sentinel that knows them as "main". */
export async function startSentinel() {
  const primary = await startNode(onTestFinished, DATA);
  const replica = await startNode(onTestFinished, [...DATA, `replicaof ${host} ${primary.port}`]);
  await inStep(replica);
  const watch = [`sentinel monitor main ${host} ${primary.port} 1`];
  const sentinel = await startNode(onTestFinished, watch, "--sentinel");
  return { primary, replica, sentinel };
}

/** From here on, the replica gets none of its primary's writes. */
export async function stopReplication({ admin }) {
  await admin.config("SET", "masterauth", "wrong");
  await admin.client("KILL", "TYPE", "master");
}

/** Moves the clock by which the state decides when to look at Redis again. Redis's own clock stays. */
export function skipAhead(ms) {
  const real = performance.now.bind(performance);
  const spy = vi.spyOn(performance, "now").mockImplementation(() => real() + ms);
  onTestFinished(() => spy.mockRestore());
}

export function closedAtEnd(client) {
  onTestFinished(() => disconnect(client));
  return client;
}

/** A server on this client, at which anyone's password is "pw". */
export async function serverOn(client, prefix, options = {}) {
  const state = redisState(client, { prefix });
  const validate = vi.fn(async (name, password) => [undefined, "pw"].includes(password) && { name });
  const cansec = instance({ state, validate, ...options });
  const server = await loginSite(expressFramework("express5", express), cansec);
  const me = (headers) => server.get("/me").set(headers);
  return {
    cansec,
    store: state[STORE],
    validate,
    me,
    logIn: async (name) => bearer(tokenOf(await me(basic(name)).expect(200))),
    logOut: (headers) => server.post("/early-logout").set(headers).expect(200),
  };
}
