import { basename } from "node:path";
import { parseCondition } from "../conditions/vetting.js";
import { TextFault } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import { findEndlessRule } from "../resources/delegations.js";
import type { FieldPath } from "../resources/fields.js";
import { vetResourceCondition } from "../resources/reading.js";
import { readsOfCondition, readsOfRole } from "../resources/record-reads.js";
import { Resource } from "../resources/resource.js";
import { badParamOf } from "../resources/role-tests.js";
import { type ResourceRule, resourceRuleText } from "../resources/rule.js";
import { shortcutOf } from "../resources/shortcut.js";
import { translateCondition } from "../resources/translate.js";
import type { Definitions } from "../roles/access.js";
import { didYouMean } from "../support/nearest.js";
import { clean, compiling, nameOf, type RuleContext, readCondition } from "./cells.js";
import { GROUPS, listed, readAudience, readWhen } from "./object-rules.js";
import { type Entry, Problem, problemsIn, readAll, readEach, type Value } from "./source/document.js";

const RULE_KEYS = ["allow", "deny", "actions", "fields", "when"];
const SHAPE = "A rule on a resource is { allow or deny, actions, fields?, when? }.";
const SECTION = `"resources" gives each resource a list of rules: { posts: [{ allow: editor, actions: [read] }] }.`;
const [STEPS_A_COMPARISON, BYTES_AN_ENTRY, BYTES_A_POINTER] = [0.1, 500, 8];

/** Only these rules have "actions". */
export const holdsResourceRules = (value: Value): boolean =>
  value.kind === "list" &&
  value.items.some((item) => item.kind === "map" && item.entries.some(({ key }) => key === "actions"));

function readAction(value: Value): string {
  const action = nameOf(value, "action");
  if (action.includes(","))
    throw new Problem(value, `"${action}" looks like several actions. Write a list: [a, b].`);
  return action;
}

function readField(value: Value): FieldPath {
  const name = nameOf(value, "field");
  const path = name.split(".");
  if (path.every((step) => step === "*" || /^[^$*,[\]][^*,[\]]*$/.test(step))) return path;
  throw new Problem(
    value,
    `"${name}" is not a field's name. Write a name or a dotted path, such as address.city or hooks.*.secret. It covers all that is below it.`,
  );
}

type Compiled = Pick<
  ResourceRule,
  "conditionText" | "condition" | "shortcut" | "translate" | "delegations" | "reads"
>;
const NO_CONDITION: Compiled = {
  conditionText: undefined,
  condition: undefined,
  shortcut: undefined,
  translate: undefined,
  delegations: [],
  reads: [],
};

/** `isInFilter` is false for a deny on fields, which no query needs, so that its condition may be any. */
function readResourceCondition(value: Value, isInFilter: boolean, context: RuleContext): Compiled {
  const conditionText = readWhen(value);
  const condition = readCondition(value, conditionText, context, true);
  return compiling(value, () => {
    const root = parseCondition(conditionText);
    const compiled = {
      conditionText,
      condition,
      shortcut: shortcutOf(root),
      delegations: vetResourceCondition(root),
      reads: readsOfCondition(root),
    };
    context.allowance.keepCondition(conditionText);
    try {
      return {
        ...compiled,
        translate: translateCondition(root, conditionText, {
          allowance: context.allowance,
          hasContext: true,
        }),
      };
    } catch (error) {
      if (isInFilter || !(error instanceof TextFault)) throw error;
      return { ...compiled, translate: undefined };
    }
  });
}

function readRule(value: Value, resource: string, label: string, context: RuleContext): ResourceRule {
  if (value.kind !== "map") throw new Problem(value, `This must be a map. ${SHAPE}`);
  readEach(value.entries, (entry) => {
    if (!RULE_KEYS.includes(entry.key))
      throw new Problem(
        entry,
        `Unknown key ${JSON.stringify(entry.key)}. ${SHAPE}${didYouMean(entry.key, RULE_KEYS)}`,
      );
  });
  const [allow, deny, actionsEntry, fieldsEntry, when] = RULE_KEYS.map((key) =>
    value.entries.find((entry) => entry.key === key),
  );
  const who = allow ?? deny;
  if (!who || (allow && deny)) throw new Problem(value, `A rule has either "allow" or "deny". ${SHAPE}`);
  if (!actionsEntry) throw new Problem(value, `The rule has no "actions". For every action, write "*".`);
  const [audience, actions, fields, compiled] = readAll(
    () => readAudience(who, context),
    () => readEach(listed(actionsEntry, `Name an action, or "*" for all.`), readAction),
    () => fieldsEntry && readEach(listed(fieldsEntry, "Leave it out for all fields."), readField),
    () => (when ? readResourceCondition(when.value, !(deny && fieldsEntry), context) : NO_CONDITION),
  );
  const roles = audience.names.filter((name) => !GROUPS.includes(name));
  const param = roles.map(badParamOf).find((name) => name !== undefined);
  if (param !== undefined)
    throw new Problem(who.value, `:${param} must be the name of one of the record's own fields.`);
  return {
    place: Object.freeze({ file: context.file, line: value.line }),
    resource,
    label,
    denies: Boolean(deny),
    audience,
    roles,
    actions,
    fields,
    ...compiled,
    reads: [...roles.flatMap(readsOfRole), ...compiled.reads],
  };
}

function readResource(entry: Entry, context: RuleContext): Resource {
  const { key: name, value } = entry;
  if (/^$|^\*$|^\//.test(clean(name, entry, "resource")))
    throw new Problem(entry, `A resource here is a name such as posts, and neither a path nor "*".`);
  if (value.kind !== "list") throw new Problem(value, `This must be a list. ${SECTION}`);
  if (value.items.length > LIMITS.resourceRules)
    throw new Problem(
      value,
      `"${name}" has over ${LIMITS.resourceRules} rules. Use scoped roles, or grants in a directory.`,
    );
  const rules = readEach([...value.items.entries()], ([at, item]) => {
    const number = `rule ${at + 1} of "${name}"`;
    // A filter may be sent to a client, which has no business with the server's folders.
    const label = context.file.startsWith("<")
      ? number
      : `${number} (${basename(context.file)}:${item.line})`;
    try {
      return readRule(item, name, label, context);
    } catch (error) {
      throw new AggregateError(
        problemsIn(error).map((problem) => new Problem(problem, `In ${number}: ${problem.message}`)),
      );
    }
  });
  // Each action gets its own list of the rules that name it.
  const actions = rules.flatMap((rule) => rule.actions);
  const lists = new Set(actions).size;
  context.allowance.spend(lists * actions.length * STEPS_A_COMPARISON);
  context.allowance.keep((lists + rules.length) * BYTES_AN_ENTRY + lists * rules.length * BYTES_A_POINTER);
  return new Resource(name, rules);
}

const spell = ({ rules }: Resource): string => JSON.stringify(rules.map(resourceRuleText).sort());

/** Adds `resources` to those of `init()`. To give one resource other rules is a Problem. */
export function withResources(
  base: Definitions,
  value: Value | undefined,
  context: RuleContext,
): Definitions {
  if (!value) return base;
  if (value.kind !== "map") throw new Problem(value, `This must be a map. ${SECTION}`);
  const resources = new Map(base.resources as ReadonlyMap<string, Resource>);
  readEach(value.entries, (entry) => {
    const [resource, earlier] = [readResource(entry, context), resources.get(entry.key)];
    if (earlier && spell(earlier) !== spell(resource))
      throw new Problem(
        entry,
        `"${entry.key}" has other rules in init(). Define it in one place, or alike in both.`,
      );
    resources.set(entry.key, resource);
  });
  const endless = findEndlessRule(resources);
  if (endless)
    throw new Problem(
      endless.place.file === context.file ? { line: endless.place.line, column: 1 } : value,
      `From ${endless.label}, can() forms a cycle, or passes through over ${LIMITS.delegationDepth} rules. Write one of the conditions out.`,
    );
  return { ...base, resources };
}
