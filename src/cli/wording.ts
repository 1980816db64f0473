import type { Decision, RulePlace } from "../core/verdict.js";
import { ruleText } from "../inspection/rules/rule-text.js";
import type { AnyRule } from "../inspection/rules/rules.js";
import type { ExplainRequest } from "../policy/explain.js";
import { type ResourceRule, resourceRuleText } from "../resources/rule.js";
import { shellWord } from "./output.js";

export const where = ({ file, line }: RulePlace): string => `${file}:${line}`;

export interface RuleRecord extends RulePlace {
  readonly rule: string;
}

export const ruleRecord = (rule: AnyRule): RuleRecord => ({ ...rule.place, rule: ruleText(rule) });

export const resourceRuleRecord = (rule: ResourceRule): RuleRecord => ({
  ...rule.place,
  rule: resourceRuleText(rule)
    .trim()
    .replace(/\s*\n\s*/g, " "),
});

const REASONS: Partial<Record<Decision["reason"], string>> = {
  "guard-passed": "the rules permit it",
  "guard-failed": "no allow applies, or a deny does",
  "forbidden-field": "the body writes a field that is not permitted",
  "no-rule": "no rule applies",
  "rules-passed": "the rules let it through",
  "bad-path": "the path is ambiguous",
  unauthenticated: "the rule needs a login",
  "condition-false": "a condition does not hold",
  "condition-threw": "a condition threw",
  "condition-promise": "a condition gave a promise",
  "deny-all": "no row before the deny-all applies",
  denied: "a deny applies",
  "no-allow": "no allow applies",
  "missing-loader": "a loader is missing",
};

export function decisionText({ reason, rule, detail }: Decision): string {
  return `${REASONS[reason] ?? reason}${rule ? ` (${where(rule)})` : ""}${detail ? `: ${detail}` : ""}`;
}

/** A request as `cansec explain FILE` takes it. */
export function requestText({ method = "GET", path, ...values }: ExplainRequest): string {
  const options = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, JSON.stringify(value)],
  );
  return [method, path, ...options].map(shellWord).join(" ");
}
