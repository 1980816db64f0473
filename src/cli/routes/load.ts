import { spawn } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import type { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { Failure } from "../failure.js";
import type { Reply, Task } from "./reader.js";

export interface LoadOptions {
  envFile?: string;
  export?: string;
  import?: string[];
  role?: string[];
  timeout: number;
}

/** The project's own tsx, where it has one. Node's own way with TypeScript takes only some of it. */
function loadersFor(file: string): string[] {
  try {
    return /\.[cm]?tsx?$/.test(file) ? [pathToFileURL(createRequire(file).resolve("tsx")).href] : [];
  } catch {
    return [];
  }
}

/** Node would answer with a stack. */
function isMissing(module: string): boolean {
  try {
    if (!URL.canParse(module)) createRequire(resolve("any.js")).resolve(module);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND";
  }
}

/** Reads an app in a process of its own, and ends that process whatever the app has left open. */
export async function loadGrid(
  app: string,
  options: LoadOptions,
): Promise<Exclude<Reply, { error: string }>> {
  const file = resolve(app);
  const fail = (why: string): Failure => new Failure(`Cannot list the routes of ${app}. ${why}`);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw fail("There is no such file.");
  if (/\.(?:ya?ml|jsonc?)$/i.test(file))
    throw fail(`Give the module that makes the app. For a rule file, there are "check" and "explain".`);
  const missing = options.import?.find(isMissing);
  if (missing !== undefined)
    throw fail(`--import cannot find "${missing}". Install it, or start a path with ./`);
  const { envFile } = options;
  if (envFile !== undefined && !existsSync(envFile)) throw fail(`--env-file cannot find "${envFile}".`);
  const task: Task = { file, name: options.export, roles: options.role };
  const imports = (options.import ?? loadersFor(file)).map((module) => `--import=${module}`);
  const reader = resolve(
    createRequire(import.meta.url).resolve("cansec/package.json"),
    "../dist/cli/routes/reader.js",
  );
  const flags = [
    ...process.execArgv,
    ...imports,
    ...(envFile === undefined ? [] : [`--env-file=${envFile}`]),
  ];
  // The app's standard output goes to our standard error.
  const child = spawn(process.execPath, [...flags, reader, JSON.stringify(task)], {
    stdio: ["ignore", 2, 2, "pipe"],
  });
  let timer: NodeJS.Timeout | undefined;
  const channel = child.stdio[3] as Readable;
  try {
    const text = await new Promise<string>((done, reject) => {
      const late = `It gave no app within ${options.timeout} seconds. Export the app, or raise --timeout.`;
      timer = setTimeout(() => reject(fail(late)), options.timeout * 1000);
      child.on("error", (error) => reject(fail(error.message)));
      channel
        .setEncoding("utf8")
        .toArray()
        .then((chunks) => done(chunks.join("")), reject);
    });
    if (text === "") throw fail("Its process ended while it loaded.");
    const reply: Reply = JSON.parse(text);
    if ("error" in reply) throw fail(reply.error);
    if (reply.routes.length === 0)
      throw fail("The app has no route. If it adds them later, export a function that builds it.");
    return reply;
  } finally {
    clearTimeout(timer);
    child.kill("SIGKILL");
    channel.destroy();
  }
}
