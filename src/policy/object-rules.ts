import { didYouMean } from "../core/nearest.js";
import { remember } from "../core/remember.js";
import { WantedRoles } from "../roles/wanted-roles.js";
import {
  checkScopeParams,
  itemsOf,
  nameOf,
  type RuleContext,
  readCondition,
  readLoader,
  readMethod,
  readPattern,
  scalarOf,
  textOf,
} from "./cells.js";
import type { Rule } from "./rows.js";
import { type Entry, Problem, type Value } from "./source/document.js";

/** Whom a rule is about. */
export interface Audience {
  /** As the file lists them. */
  readonly names: readonly string[];
  readonly anonymous: boolean;
  readonly authenticated: boolean;
  readonly roles: WantedRoles;
}

export interface ObjectRule extends Rule {
  readonly denies: boolean;
  readonly audience: Audience;
}

export const RULE_KEYS = ["allow", "deny", "methods", "path", "loader", "when"];
const GROUPS = ["*", "authenticated", "anonymous"];
const SHAPE = "A rule is { allow or deny, methods?, path, loader?, when? }.";

function listed({ key, value }: Entry, mend: string): readonly Value[] {
  const items = itemsOf(value);
  if (items.length === 0)
    throw new Problem(value, `"${key}" is an empty list, so the rule never applies. ${mend}`);
  return items;
}

function readAudience(entry: Entry, { audiences }: RuleContext): Audience {
  const names = listed(entry, `Name a role, or "*" for everyone.`).map((item) => {
    const name = nameOf(item, "role");
    // As a role that nobody holds, it would make a deny that denies nobody.
    if (name.includes(","))
      throw new Problem(item, `"${name}" looks like several roles. Write a list: [a, b].`);
    return name;
  });
  return remember(audiences, JSON.stringify(names), () => ({
    names,
    anonymous: names.includes("*") || names.includes("anonymous"),
    authenticated: names.includes("*") || names.includes("authenticated"),
    roles: new WantedRoles(names.filter((name) => !GROUPS.includes(name))),
  }));
}

function readWhen(value: Value): string {
  const when = scalarOf(value);
  if (typeof when === "string" || typeof when === "boolean") return String(when);
  throw new Problem(
    value,
    `"when" must be a condition, as a string. Put it in quotes, or leave the key out.`,
  );
}

/** Throws a Problem for a map that is not `{ allow or deny, methods?, path, loader?, when? }`. */
export function readObjectRule(
  value: Value & { kind: "map" },
  position: number,
  context: RuleContext,
): ObjectRule {
  const unknown = value.entries.find(({ key }) => !RULE_KEYS.includes(key));
  if (unknown) {
    throw new Problem(
      unknown,
      `Unknown key ${JSON.stringify(unknown.key)}. ${SHAPE}${didYouMean(unknown.key, RULE_KEYS)}`,
    );
  }
  const [allow, deny, methods, pathEntry, loader, when] = RULE_KEYS.map((key) =>
    value.entries.find((entry) => entry.key === key),
  );
  const who = allow ?? deny;
  if (!who || (allow && deny)) throw new Problem(value, `A rule has either "allow" or "deny". ${SHAPE}`);
  if (!pathEntry) throw new Problem(value, `The rule has no "path". For every path, write "*".`);
  const path = textOf(pathEntry.value, "path", "Write a rule for each path.");
  const pattern = readPattern(pathEntry.value, path, context);
  const audience = readAudience(who, context);
  for (const role of audience.names) checkScopeParams(who.value, role, pattern);
  const conditionText = when && readWhen(when.value);
  return {
    place: Object.freeze({ file: context.file, line: value.line }),
    tokens: pattern.tokens,
    alternatives: pattern.alternatives,
    endsWithSlash: pattern.endsWithSlash,
    splitsSegment: pattern.splitsSegment,
    isFolder: pattern.isFolder,
    loader: loader && readLoader(loader.value, textOf(loader.value, "loader's name"), context),
    condition: when && readCondition(when.value, conditionText ?? "", context),
    denies: Boolean(deny),
    audience,
    position,
    methods: methods
      ? listed(methods, "Leave it out for all methods.").map((item) => readMethod(item))
      : ["*"],
    path,
    conditionText,
  };
}
