import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { compile, toSettings } from "../../src/cli/rule-file.js";
import { parseBytes } from "../../src/policy/source/source.js";
import { fixture } from "../support/rules.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "dist/cli/bin.js");

/** Runs the built command. */
export function cansec(args: string[], { cwd = fixture("cli"), input = "", env = {} } = {}) {
  const child = spawn(process.execPath, [BIN, ...args], {
    cwd,
    env: { ...process.env, DATABASE_URL: undefined, ...env },
  });
  child.stdin.on("error", () => {}).end(input);
  const read = async (stream) => (await stream.setEncoding("utf8").toArray()).join("");
  return Promise.all([
    new Promise((done) => child.on("close", done)),
    read(child.stdout),
    read(child.stderr),
  ]).then(([code, out, err]) => ({ code, out, err, json: () => JSON.parse(out) }));
}

/** A folder with these files, from which cansec and the frameworks can be imported. */
export function project(files: Record<string, string | Buffer> = {}) {
  const cwd = mkdtempSync(join(tmpdir(), "cansec-cli-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/cansec"));
  for (const name of ["express", "express4", "koa", "koa-mount", "@koa", "fastify", "restify", "tsx"])
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  return { cwd, run: (args: string[], options = {}) => cansec(args, { cwd, ...options }) };
}

export const reading = (rules: string | object) =>
  typeof rules === "string"
    ? parseBytes("rules.yaml", Buffer.from(rules))
    : parseBytes(
        "rules.json",
        Buffer.from(JSON.stringify(Array.isArray(rules) ? { routes: rules } : rules, undefined, 1)),
      );

export function policyOf(rules: object, settings = toSettings({})) {
  const { policy, problems } = compile(reading(rules), settings);
  if (!policy || problems.length > 0) throw problems[0];
  return policy;
}
