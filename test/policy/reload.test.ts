import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import express from "express";
import { expect, it, onTestFinished, vi } from "vitest";
import { LIMITS } from "../../src/core/limits.js";
import { init } from "../../src/index.js";
import { tempFile } from "../support/rules.js";
import { expressFramework, ok, serve } from "../support/server.js";
import { captureWarnings } from "../support/users.js";

const opening = (path) => ({ routes: [{ allow: "*", path }] });
const textOf = (path) => JSON.stringify(opening(path));
const opened = async (authorizer) => {
  const paths = ["/a", "/b", "/c"];
  const decisions = await Promise.all(paths.map((path) => authorizer.explain({ path })));
  return paths.filter((_path, at) => decisions[at].allowed).join();
};
const eventually = (check) => vi.waitFor(check, { timeout: 10_000 });

function watching(file, options = {}) {
  const authorizer = init().authorizer(file, { watch: true, ...options });
  onTestFinished(authorizer.close);
  return Object.assign(authorizer, {
    comesToOpen: (path) => eventually(async () => expect(await opened(authorizer)).toBe(path)),
  });
}

it("reloads the same source or another, and keeps the old rules for a bad one", async () => {
  const file = tempFile("rules.json", textOf("/a"));
  const authorizer = init().authorizer(file);
  for (const bad of [
    "",
    textOf("/b").slice(0, -3),
    '{"routes": [{"allow": "*", "path": "/b"}, {"dney": "*"}]}',
  ]) {
    writeFileSync(file, bad);
    await expect(authorizer.reload()).rejects.toThrow("rules.json:1:");
  }
  await expect(authorizer.reload("missing.json")).rejects.toThrow("cannot be read");
  expect(await opened(authorizer)).toBe("/a");
  writeFileSync(file, textOf("/b"));
  await authorizer.reload();
  expect(await opened(authorizer)).toBe("/b");
  await authorizer.reload(opening("/c"));
  expect(await opened(authorizer)).toBe("/c");
});

it("judges a request that is under way by the rules that it began with", async () => {
  const loader = { slow: () => authorizer.reload({ routes: [] }) };
  const routes = [
    ["GET", "/a", "slow", "true"],
    ["GET", "/a", "false"],
  ];
  const authorizer = init().authorizer({ routes }, { loader });
  const server = await serve(expressFramework("express5", express), (app) => app.use(authorizer, ok));
  await server.get("/a").expect(403);
  await server.get("/a").expect(200);
});

it("follows a write, an editor's rename, and a file that is gone for a while", async () => {
  const file = tempFile("rules.json", textOf("/a"));
  const onReload = vi.fn();
  const authorizer = watching(file, { onReload });
  writeFileSync(file, textOf("/b"));
  await authorizer.comesToOpen("/b");
  writeFileSync(`${file}~`, textOf("/c"));
  renameSync(`${file}~`, file);
  await authorizer.comesToOpen("/c");
  rmSync(file);
  await eventually(() => expect(onReload).toHaveBeenCalledTimes(3));
  expect(onReload.mock.calls.map(([error]) => error?.code)).toEqual([
    undefined,
    undefined,
    "CANSEC_BAD_RULES",
  ]);
  expect(await opened(authorizer)).toBe("/c");
  writeFileSync(file, textOf("/a"));
  await authorizer.comesToOpen("/a");
});

it("follows a swapped symlink, as a mounted config map has", async () => {
  const folder = dirname(tempFile("unused", ""));
  for (const name of ["a", "b"]) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, "rules.json"), textOf(`/${name}`));
  }
  symlinkSync("a", join(folder, "data"));
  symlinkSync("data/rules.json", join(folder, "rules.json"));
  const authorizer = watching(join(folder, "rules.json"));
  symlinkSync("b", join(folder, "next"));
  renameSync(join(folder, "next"), join(folder, "data"));
  await authorizer.comesToOpen("/b");
});

it("warns of a half-written file with its place, and stops at close", async () => {
  const warnings = captureWarnings();
  const file = tempFile("rules.json", textOf("/a"));
  const authorizer = watching(file);
  writeFileSync(file, textOf("/b").slice(0, 20));
  await eventually(() =>
    expect(warnings).toEqual([expect.stringMatching(/old rules stay.*rules\.json:1:/s)]),
  );
  authorizer.close();
  writeFileSync(file, textOf("/b"));
  await sleep(LIMITS.watchPollMs * 3);
  expect(await opened(authorizer)).toBe("/a");
});

it.each([
  ["no rule", opening("/a").routes, []],
  ["only rows", opening("/a").routes, [["GET", "/a", "true"]]],
  [
    "no deny-all row",
    [
      ["GET", "/a", "true"],
      ["*", "*", "false"],
    ],
    [["GET", "/a", "true"]],
  ],
])("does not follow a file that is left with %s, until it is told to", async (_name, before, after) => {
  const [file, onReload] = [tempFile("rules.json", JSON.stringify({ routes: before })), vi.fn()];
  const authorizer = watching(file, { onReload });
  writeFileSync(file, JSON.stringify({ routes: after }));
  await eventually(() => expect(onReload.mock.calls[0][0].message).toContain("cut short"));
  expect(await opened(authorizer)).toBe("/a");
  await authorizer.reload();
  expect(await opened(authorizer)).toBe("/a,/b,/c");
});

it("cannot watch an object", () => {
  expect(() => watching(opening("/a"))).toThrow("needs the path of a rule file");
});
