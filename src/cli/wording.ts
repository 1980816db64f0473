import type { Decision, RulePlace } from "../core/verdict.js";
import type { ExplainRequest } from "../policy/explain.js";
import { type AnyRule, isRow, loaderName } from "./analysis/rules.js";
import { shellWord } from "./output.js";

export const where = ({ file, line }: RulePlace): string => `${file}:${line}`;

/** A rule of either form, on one line. */
export function ruleText(rule: AnyRule): string {
  const row = isRow(rule) ? rule : undefined;
  const condition = rule.conditionText?.trim().replace(/\s*\n\s*/g, " ");
  const loader = loaderName(rule);
  return [
    !isRow(rule) && `${rule.denies ? "deny" : "allow"} ${rule.audience.names.join(", ")}:`,
    (row || !rule.methods.includes("*")) && rule.methods.join(","),
    rule.path,
    row?.params && `with ${row.params.map((param) => param.join("=")).join(" or ")}`,
    row?.needsLogin && "(logged in)",
    loader !== undefined && `(loads ${loader || "with no loader"})`,
    condition && `${row ? (row.passesOn ? "needs" : "refuses") : "when"} ${condition}`,
  ]
    .filter(Boolean)
    .join(" ");
}

export interface RuleRecord extends RulePlace {
  readonly rule: string;
}

export const ruleRecord = (rule: AnyRule): RuleRecord => ({ ...rule.place, rule: ruleText(rule) });

const REASONS: Partial<Record<Decision["reason"], string>> = {
  "no-rule": "no rule applies",
  "rules-passed": "the rules let it through",
  "bad-path": "the path cannot be read one way",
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
