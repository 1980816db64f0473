import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { badOption, CansecError, kindOf, messageOf } from "../../core/errors.js";
import { LIMITS } from "../../core/limits.js";
import { isObject } from "../../support/fields.js";
import { inFileOrder, Problem, problemsIn, type Report, rulesError, START, type Value } from "./document.js";
import { decodeText } from "./encoding.js";
import { parseJson } from "./json.js";
import { checkJsonFits, checkYamlFits, freeHeap } from "./memory.js";
import { fromObject } from "./object.js";
import { parseYaml } from "./yaml.js";

export interface Source {
  readonly file: string;
  readonly text: string;
  readonly root: Value;
  /** The bytes of heap that were free before it was read. */
  readonly free: number;
}

/** A path, from a path or a file URL. */
export function toPath(location: string | URL): string {
  if (typeof location === "string" && !location.startsWith("file:")) return location;
  try {
    return fileURLToPath(location);
  } catch (cause) {
    throw badOption(`${location} is not a file URL. Give a path, or a URL that starts with file:///.`, {
      cause,
    });
  }
}

/** The file that a source names, unless it is the rules themselves. */
export function fileOf(source: unknown): string | undefined {
  return typeof source === "string" || source instanceof URL ? toPath(source) : undefined;
}

function readBytes(file: string, path: string): Uint8Array {
  try {
    const stats = statSync(path);
    // Reading a pipe or a device might never end.
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size > LIMITS.ruleFileBytes)
      throw new Error(`it is over ${LIMITS.ruleFileBytes / 2 ** 20} MiB`);
    return readFileSync(path);
  } catch (cause) {
    const missing = (cause as NodeJS.ErrnoException).code === "ENOENT";
    const why = missing
      ? `there is no ${path}. Check the name; a relative path starts at the working directory`
      : messageOf(cause);
    throw new CansecError("CANSEC_BAD_RULES", `${file}: The rule file cannot be read: ${why}.`, { cause });
  }
}

function parseText(file: string, text: string, free: number, report: Report): Value {
  if (text.trim() === "")
    throw new Problem(
      START,
      "The file is empty. Write its rules, or restore it if an editor or a deployment cut it short.",
    );
  const isJson = /\.json[c5]?$/i.test(file) || (!/\.ya?ml$/i.test(file) && /^\s*[{[/]/.test(text));
  (isJson ? checkJsonFits : checkYamlFits)(text, free);
  return isJson ? parseJson(text, report) : parseYaml(text, report);
}

/** What could be read of a source, and what is wrong with its syntax. */
export interface Reading extends Omit<Source, "root"> {
  readonly root: Value | undefined;
  readonly problems: readonly Problem[];
}

export function parseBytes(file: string, bytes: Uint8Array): Reading {
  const problems: Problem[] = [];
  const free = freeHeap();
  const report: Report = (problem) => {
    if (problems.length >= LIMITS.ruleFileProblems) throw problem;
    problems.push(problem);
  };
  let text = "";
  try {
    text = decodeText(bytes);
    return { file, text, free, root: parseText(file, text, free, report), problems };
  } catch (error) {
    return { file, text, free, root: undefined, problems: inFileOrder([...problems, ...problemsIn(error)]) };
  }
}

export function readSource(source: unknown, folder = ".", objectName = "<rules>"): Source {
  if (source === "" || (typeof source !== "string" && !isObject(source))) {
    throw badOption(
      `authorizer() takes a path, a file URL or an object with "routes", but got ${kindOf(source)}.`,
    );
  }
  const file = fileOf(source);
  if (file !== undefined) {
    const { text, free, root, problems } = parseBytes(file, readBytes(file, resolve(folder, file)));
    if (!root || problems.length > 0) throw rulesError(file, problems, text);
    return { file, text, free, root };
  }
  try {
    return { file: objectName, text: "", free: freeHeap(), root: fromObject(source) };
  } catch (error) {
    throw rulesError(objectName, problemsIn(error));
  }
}
