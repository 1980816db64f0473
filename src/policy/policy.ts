import { messageOf } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { PathIndex } from "../paths/path-index.js";
import type { Access } from "../roles/access.js";
import { didYouMean } from "../support/nearest.js";
import { warn } from "../support/warnings.js";
import { Allowance, AllowanceSpent } from "./allowance.js";
import type { RuleContext } from "./cells.js";
import { readDefinitions } from "./definitions.js";
import { idleDenies } from "./idle-denies.js";
import type { Loaders } from "./loaders.js";
import { misspeltRoles, type RoleWatcher } from "./misspelt-roles.js";
import { type ObjectRule, readObjectRule } from "./object-rules.js";
import { holdsResourceRules, withResources } from "./resource-rules.js";
import { type Row, readRow } from "./rows.js";
import {
  describeProblem,
  inFileOrder,
  Problem,
  problemsIn,
  rulesError,
  type Value,
} from "./source/document.js";
import { readSource, type Source } from "./source/source.js";

/** A rule file, compiled. Each index is absent when the file has no rule of that form. */
export interface Policy {
  readonly rows: PathIndex<Row> | undefined;
  readonly objectRules: PathIndex<ObjectRule> | undefined;
  /** The instance's roles and permissions, with the file's own. */
  readonly access: Access;
  readonly fullPath: boolean;
  readonly watchRoles: RoleWatcher | undefined;
}

export interface PolicySettings {
  readonly loaders: Loaders;
  readonly access: Access;
  readonly format: boolean;
  readonly fullPath: boolean;
  /** A warning is an error. */
  readonly strict: boolean;
  /** A file with `resources` is whole without `routes`, unless it is to guard requests. */
  readonly mayLackRoutes?: boolean;
  /** Where a relative path starts. */
  readonly folder: string;
}

const FILE_KEYS = ["routes", "roles", "permissions", "resources", "$schema"];

function readSections(root: Value, problems: Problem[], mayLackRoutes = false): Map<string, Value> {
  const entries = root.kind === "map" ? root.entries : [];
  // Rules under a misspelt key would guard nothing.
  for (const entry of entries
    .filter(({ key }) => !FILE_KEYS.includes(key))
    .slice(0, LIMITS.ruleFileProblems)) {
    const hint = holdsResourceRules(entry.value)
      ? ` If it is a resource, indent it under "resources".`
      : didYouMean(entry.key, FILE_KEYS);
    const message = `Unknown key ${JSON.stringify(entry.key)}. Rules go under "routes" or "resources", and remarks in comments.${hint}`;
    problems.push(new Problem(entry, message));
  }
  const sections = new Map(entries.map(({ key, value }) => [key, value]));
  const routes = sections.get("routes");
  if (
    routes ? routes.kind !== "list" : problems.length === 0 && !(mayLackRoutes && sections.has("resources"))
  ) {
    const message = `The rules must be a list under "routes": {"routes": [["GET", "/path", "condition"]]}. Rules on records go under "resources", which is not indented.`;
    problems.push(new Problem(routes ?? root, message));
  }
  if (routes?.kind === "list" && routes.items.length > LIMITS.ruleCount) {
    problems.push(
      new Problem(
        routes,
        `There are over ${LIMITS.ruleCount} rules. Use patterns, or grants in a directory.`,
      ),
    );
    sections.delete("routes");
  }
  return sections;
}

export interface Compiled {
  /** With any problem it lacks rules, and must decide nothing. */
  readonly policy: Policy;
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
}

export function compilePolicy(
  { file, root, free }: Source,
  settings: Omit<PolicySettings, "folder">,
): Compiled {
  const { loaders, format, fullPath, strict } = settings;
  const problems: Problem[] = [];
  const warnings: Problem[] = [];
  const allowance = new Allowance(free);
  let isSpent = false;
  const context: RuleContext = {
    file,
    format,
    loaders,
    conditions: new Map(),
    audiences: new Map(),
    tokens: new Map(),
    allowance,
    mentions: [],
    warn: (problem) => (strict ? problems : warnings).push(problem),
  };
  function collecting<T>(place: Value, read: () => T): T | undefined {
    if (isSpent || problems.length >= LIMITS.ruleFileProblems) return undefined;
    try {
      return read();
    } catch (error) {
      isSpent = error instanceof AllowanceSpent;
      problems.push(...(isSpent ? [new Problem(place, messageOf(error))] : problemsIn(error)));
      return undefined;
    }
  }

  const sections = readSections(root, problems, settings.mayLackRoutes);
  const roleModel =
    collecting(root, () =>
      readDefinitions(
        sections.get("roles"),
        sections.get("permissions"),
        settings.access.definitions,
        allowance,
      ),
    ) ?? settings.access.definitions;
  const definitions = collecting(root, () => withResources(roleModel, sections.get("resources"), context));
  const routes = sections.get("routes");
  const [rows, objectRules] = [new PathIndex<Row>(), new PathIndex<ObjectRule>()];
  for (const [position, value] of (routes?.kind === "list" ? routes.items : []).entries()) {
    collecting(value, () =>
      value.kind === "map"
        ? objectRules.add(readObjectRule(value, position, context))
        : rows.add(readRow(value, position, context)),
    );
  }
  const denyAll = objectRules.all.length > 0 && rows.all.find(({ isDenyAll }) => isDenyAll);
  if (denyAll) {
    const message = `This deny-all row also refuses requests that only an allow rule permits. Remove it: a file with allow and deny rules already denies by default.`;
    context.warn(new Problem({ line: denyAll.place.line, column: 1 }, message));
  }
  const access = settings.access.under(definitions ?? roleModel);
  const { inCode, byDirectory, watchRoles } = misspeltRoles(file, context.mentions, access);
  for (const slip of [...inCode, ...idleDenies(file, context.mentions, access)]) context.warn(slip);
  const policy = {
    rows: rows.all.length > 0 ? rows : undefined,
    objectRules: objectRules.all.length > 0 ? objectRules : undefined,
    access,
    fullPath,
    watchRoles,
  };
  return { policy, problems: inFileOrder(problems), warnings: [...warnings, ...byDirectory] };
}

/** Reads and compiles rules, or throws one error that lists what is wrong with them. */
export function loadPolicy(given: unknown, settings: PolicySettings): Policy {
  const source = readSource(given, settings.folder);
  const { policy, problems, warnings } = compilePolicy(source, settings);
  if (problems.length > 0) throw rulesError(source.file, problems, source.text);
  for (const warning of warnings) warn(describeProblem(source.file, warning));
  return policy;
}
