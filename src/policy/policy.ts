import { didYouMean } from "../core/nearest.js";
import { warn } from "../core/warnings.js";
import type { Loaders } from "./loaders.js";
import { PathIndex } from "./paths/path-index.js";
import { type Row, type RowContext, readRow } from "./rows.js";
import { describeProblem, Problem, rulesError, type Value } from "./source/document.js";
import { readSource } from "./source/source.js";

/** A rule file, compiled. */
export interface Policy {
  readonly index: PathIndex<Row>;
  readonly fullPath: boolean;
}

export interface PolicySettings {
  readonly loaders: Loaders;
  readonly format: boolean;
  readonly fullPath: boolean;
  readonly strict: boolean;
}

const KEYS = ["routes", "$schema"];

function findRows(root: Value, problems: Problem[]): readonly Value[] {
  const entries = root.kind === "map" ? root.entries : [];
  // Rules under a misspelt key would guard nothing.
  for (const entry of entries.filter(({ key }) => !KEYS.includes(key))) {
    const hint = didYouMean(entry.key, KEYS);
    problems.push(
      new Problem(
        entry,
        `Unknown key ${JSON.stringify(entry.key)}. Rules go under "routes", and notes in comments.${hint}`,
      ),
    );
  }
  const routes = entries.find(({ key }) => key === "routes")?.value;
  if (routes?.kind === "list") return routes.items;
  if (routes || problems.length === 0) {
    problems.push(
      new Problem(
        routes ?? root,
        `The rules must be a list under "routes": {"routes": [["GET", "/path", "condition"]]}.`,
      ),
    );
  }
  return [];
}

/** Reads and compiles rules, or throws one error that lists what is wrong with them. */
export function loadPolicy(source: unknown, { loaders, format, fullPath, strict }: PolicySettings): Policy {
  const { file, text, root } = readSource(source);
  const problems: Problem[] = [];
  const warnings = strict ? problems : [];
  const context: RowContext = {
    file,
    format,
    loaders,
    conditions: new Map(),
    tokens: new Map(),
    warn: (problem) => warnings.push(problem),
  };
  const index = new PathIndex<Row>();
  for (const [position, value] of findRows(root, problems).entries()) {
    try {
      index.add(readRow(value, position, context));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      problems.push(error);
    }
  }
  if (problems.length > 0) throw rulesError(file, problems, text);
  for (const warning of warnings) warn(describeProblem(file, warning));

  return { index, fullPath };
}
