import { WantedRoles } from "../roles/wanted-roles.js";
import { didYouMean } from "../support/nearest.js";
import { remember } from "../support/remember.js";
import type { Audience } from "./audience.js";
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
import { asksSomething, type Rule } from "./rows.js";
import { type Entry, Problem, readAll, readEach, type Value } from "./source/document.js";

export interface ObjectRule extends Rule {
  readonly denies: boolean;
  readonly audience: Audience;
}

const RULE_KEYS = ["allow", "deny", "methods", "path", "loader", "when"];
export const GROUPS = ["*", "authenticated", "anonymous"];
const SHAPE = "A rule is { allow or deny, methods?, path, loader?, when? }.";

export function listed({ key, value }: Entry, fix: string): readonly Value[] {
  const items = itemsOf(value);
  if (items.length === 0)
    throw new Problem(value, `"${key}" is an empty list, so the rule never applies. ${fix}`);
  return items;
}

export function readAudience(entry: Entry, { audiences, mentions }: RuleContext): Audience {
  const names = readEach(listed(entry, `Name a role, or "*" for everyone.`), (item) => {
    const name = nameOf(item, "role");
    // As a role that nobody holds, it would make a deny that denies nobody.
    if (name.includes(","))
      throw new Problem(item, `"${name}" looks like several roles. Write a list: [a, b].`);
    if (!GROUPS.includes(name)) mentions.push({ role: name, place: item, isDenied: entry.key === "deny" });
    return name;
  });
  return remember(audiences, JSON.stringify(names), () => ({
    names,
    anonymous: names.includes("*") || names.includes("anonymous"),
    authenticated: names.includes("*") || names.includes("authenticated"),
    roles: new WantedRoles(names.filter((name) => !GROUPS.includes(name))),
  }));
}

export function readWhen(value: Value): string {
  const when = scalarOf(value);
  if (typeof when === "string" || typeof when === "boolean") return String(when);
  throw new Problem(
    value,
    `"when" must be a condition, as a string. Put it in quotes, or leave the key out.`,
  );
}

function refuseKey(entry: Entry): never {
  throw new Problem(
    entry,
    `Unknown key ${JSON.stringify(entry.key)}. ${SHAPE}${didYouMean(entry.key, RULE_KEYS)}`,
  );
}

/** Throws a Problem for a map that is not `{ allow or deny, methods?, path, loader?, when? }`. */
export function readObjectRule(
  value: Value & { kind: "map" },
  position: number,
  context: RuleContext,
): ObjectRule {
  const unknown = value.entries.filter(({ key }) => !RULE_KEYS.includes(key));
  const [allow, deny, methodsEntry, pathEntry, loaderEntry, when] = RULE_KEYS.map((key) =>
    value.entries.find((entry) => entry.key === key),
  );
  const who = allow ?? deny;
  function lacking(message: string): never {
    // A misspelt key is reported by itself, and is most likely the one that is missing.
    throw unknown.length > 0 && !(allow && deny) ? new AggregateError([]) : new Problem(value, message);
  }
  const [, audience, { path, pattern }, methods, loader, condition] = readAll(
    () => readEach(unknown, refuseKey),
    () =>
      who && !(allow && deny)
        ? readAudience(who, context)
        : lacking(`A rule has either "allow" or "deny". ${SHAPE}`),
    () =>
      pathEntry
        ? readPattern(pathEntry.value, "Write a rule for each path.", context)
        : lacking(`The rule has no "path". For every path, write "*".`),
    () =>
      methodsEntry ? readEach(listed(methodsEntry, "Leave it out for all methods."), readMethod) : ["*"],
    () => loaderEntry && readLoader(loaderEntry.value, textOf(loaderEntry.value, "loader's name"), context),
    () => when && readCondition(when.value, readWhen(when.value), context),
  );
  readEach(audience.names, (role) => checkScopeParams(who?.value ?? value, role, pattern));
  context.allowance.keepPattern(pattern, methods);
  const conditionText = when && readWhen(when.value);
  const keepsAnonymousOut = deny ? audience.anonymous : !audience.anonymous;
  return {
    place: Object.freeze({ file: context.file, line: value.line }),
    tokens: pattern.tokens,
    alternatives: pattern.alternatives,
    endsWithSlash: pattern.endsWithSlash,
    splitsSegment: pattern.splitsSegment,
    isFolder: pattern.isFolder,
    loader,
    condition,
    denies: Boolean(deny),
    audience,
    position,
    methods,
    path,
    conditionText,
    isPersonal: keepsAnonymousOut || loader !== undefined || asksSomething(conditionText),
  };
}
