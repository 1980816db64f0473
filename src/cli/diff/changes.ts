import { listsMethod, withoutImpliedHead } from "../../core/methods.js";
import { conditionOf, isSameCondition } from "../../inspection/rules/condition-text.js";
import { RuleSet } from "../../inspection/rules/rule-set.js";
import { type AnyRule, isAllow, isRow, loaderName, passingResult } from "../../inspection/rules/rules.js";
import { type ExplainRequest, explain } from "../../policy/explain.js";
import type { Policy } from "../../policy/policy.js";
import { remember } from "../../support/remember.js";
import type { Settings } from "../rule-file.js";
import { type RuleRecord, ruleRecord } from "../wording.js";
import { leadsFor } from "./clearing.js";
import { type Found, searchFor } from "./examples.js";
import { afterOtherLoaders } from "./loader-order.js";
import {
  type Comparison,
  compare,
  EVERYTHING,
  keyOf,
  methodsOf,
  type Suspect,
  suspectsOf,
} from "./suspects.js";

export interface Change {
  /** `anonymous`, `authenticated`, a role, or `a + b` for a user with both. */
  who: string[];
  /** `*` is all of them. */
  methods: string[];
  except?: string[];
  path: string;
  why: string;
  /** The rule behind it, as each file has it. */
  old?: RuleRecord;
  new?: RuleRecord;
  /** With its status under each file. It is absent where none was found. */
  example?: { request: ExplainRequest; old: number; new: number };
}

export interface Changes {
  gains: Change[];
  /** What may be a gain, and counts as one. */
  unjudged: Change[];
  losses: Change[];
}

const whoOf = (roles: Found["roles"]): string => (roles ? roles.join(" + ") || "authenticated" : "anonymous");

/** The rule of the other file that this one most likely is an edit of. */
function counterpartOf(
  { kind, rule, methods, isKept }: Suspect,
  { from, to }: Comparison,
): AnyRule | undefined {
  const [own, other] = kind === "stops" ? [from, to] : [to, from];
  const onPath = (set: RuleSet): AnyRule[] => set.near(rule).filter(({ path }) => path === rule.path);
  if (isKept) return onPath(other).find((one) => keyOf(one) === keyOf(rule));
  const kept = new Set(onPath(own).map(keyOf));
  const edits = onPath(other).filter(
    (one) => isRow(one) === isRow(rule) && isAllow(one) === isAllow(rule) && !kept.has(keyOf(one)),
  );
  return edits.find((one) => methods.some((method) => listsMethod(one.methods, method))) ?? edits[0];
}

/** Whether its condition or loader gave way to another, which no text can be compared with. */
function rewritten(earlier: AnyRule | undefined, later: AnyRule | undefined): string | undefined {
  if (!earlier || !later) return undefined;
  const [before, after] = [conditionOf(earlier), conditionOf(later)];
  if (before.names.size > 0 && after.names.size > 0 && !isSameCondition(before, after))
    return "the condition was edited";
  return earlier.loader && later.loader && loaderName(earlier) !== loaderName(later)
    ? "the loader was changed"
    : undefined;
}

function whyOf({ kind, rule, isKept }: Suspect, isEdit: boolean, isGain: boolean): string {
  if (rule === EVERYTHING && kind === "lifts") return `the deny-all was ${isGain ? "removed" : "added"}`;
  if (rule === EVERYTHING)
    return isGain ? "with no object rule left, the file is open" : "its first object rule closes the file";
  if (isKept) return "roles or permissions changed";
  if (isEdit) return "the rule was edited";
  if (kind === "lifts")
    return isGain ? "the row now lifts the deny-all" : "the row no longer lifts the deny-all";
  return `the rule was ${(kind === "stops") === isGain ? "removed" : "added"}`;
}

/** One entry for all the callers who have the same methods. */
function gather<Item>(byWho: Map<string, Map<string, Item>>, all: readonly string[]) {
  const entries = new Map<string, Pick<Change, "who" | "methods" | "except"> & { first: Item | undefined }>();
  for (const [who, byMethod] of byWho) {
    const [listed, except] = [
      withoutImpliedHead([...byMethod.keys()]),
      withoutImpliedHead(all.filter((method) => !byMethod.has(method))),
    ];
    // The last stands for the methods that no rule names.
    const methods = byMethod.has(all.at(-1) ?? "")
      ? { methods: ["*"], ...(except.length > 0 && { except }) }
      : { methods: listed };
    const [first] = byMethod.values();
    remember(entries, listed.join(), () => ({ who: [], ...methods, first })).who.push(who);
  }
  return [...entries.values()];
}

/** Who may do more under `to`. Gains are sought in every spelling of a path, and losses in the ordinary ones. */
async function changesIn(comparison: Comparison, fields: Settings["fields"], isGain: boolean) {
  const all = methodsOf(comparison);
  const [old, next] = isGain ? [comparison.from, comparison.to] : [comparison.to, comparison.from];
  const [shown, doubted]: [Change[], Change[]] = [[], []];
  const seen = new Set<string>();

  async function exampleOf({ request }: Found): Promise<Change["example"]> {
    const [before, after] = [await explain(old.policy, request), await explain(next.policy, request)];
    // A condition that reads the clock may not say the same twice.
    return before.allowed !== isGain && after.allowed === isGain
      ? { request, old: before.status, new: after.status }
      : undefined;
  }

  for (const suspect of suspectsOf(comparison)) {
    const { kind, rule } = suspect;
    const search = searchFor(comparison, suspect, fields, isGain);
    const [found, open] = [
      new Map<string, Map<string, Found>>(),
      new Map<string, Map<string, Found | undefined>>(),
    ];
    const other = rule === EVERYTHING ? undefined : counterpartOf(suspect, comparison);
    const [earlier, later] = (kind === "stops") === isGain ? [rule, other] : [other, rule];
    const rewrite = rewritten(earlier, later);
    const isHelped = comparison.roles.helping(conditionOf(rule), passingResult(rule)).length > 0;
    for (const group of suspect.groups) {
      let hasExample = false;
      for (const method of suspect.methods) {
        const leads = leadsFor(comparison, suspect, group, method, isGain);
        if (!leads) continue;
        const examples = search(group, method, leads);
        hasExample ||= examples.length > 0;
        // An example of an edited condition does not tell who else gains.
        const isOpen = rewrite ? isGain : examples.length === 0;
        const own = examples.find((example) => example.roles === group.roles);
        if (isOpen) remember(open, whoOf(group.roles), () => new Map()).set(method, own);
        for (const example of isOpen && own ? [] : examples) {
          const key = JSON.stringify([example.roles, method, rule.path, example.request.query]);
          if (!seen.has(key)) remember(found, whoOf(example.roles), () => new Map()).set(method, example);
          seen.add(key);
        }
      }
      // A new permission is for some methods, and says nothing of the rest.
      if (hasExample && isHelped && suspect.isKept) open.delete(whoOf(group.roles));
    }

    const record = (one: AnyRule | undefined): RuleRecord | undefined =>
      one && one !== EVERYTHING ? ruleRecord(one) : undefined;
    const why = rewrite ?? whyOf(suspect, other !== undefined, isGain);
    const cause = { path: rule.path, why, old: record(earlier), new: record(later) };
    for (const { first, ...callers } of gather(found, all)) {
      const example = first && (await exampleOf(first));
      const odd = first?.isOdd ? { why: `${why}, and a URL variant of its path matches another rule` } : {};
      (example ? shown : doubted).push({ ...callers, ...cause, ...odd, example });
    }
    for (const { first, ...callers } of gather(open, all)) {
      const example = first && (await exampleOf(first));
      doubted.push({ ...callers, ...cause, why: rewrite ?? `${why}, but no example was found`, example });
    }
  }
  return { shown, doubted };
}

/** It is sound: with no gain and nothing unjudged, `next` admits no request that `old` refuses. */
export async function changesBetween(old: Policy, next: Policy, { fields }: Settings): Promise<Changes> {
  const [before, after] = [new RuleSet(old), new RuleSet(next)];
  const forward = compare(before, after);
  const gains = await changesIn(forward, fields, true);
  const losses = await changesIn(compare(after, before), fields, false);
  const anyone = { who: ["anonymous", "authenticated"], methods: ["*"], path: "*" };
  const unjudged: Change[] = [
    ...gains.doubted,
    ...afterOtherLoaders(forward, methodsOf(forward)).map((rule) => ({
      ...anyone,
      methods: [...rule.methods],
      path: rule.path,
      why: "other loaders run before this rule than did",
      new: ruleRecord(rule),
    })),
    ...(forward.roles.hasScopedKeys
      ? [{ ...anyone, who: ["authenticated"], why: `"roles" changed, and it defines a role for one scope` }]
      : []),
  ];
  return { gains: gains.shown, unjudged, losses: [...losses.shown, ...losses.doubted] };
}
