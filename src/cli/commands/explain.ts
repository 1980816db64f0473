import { toDecision } from "../../core/verdict.js";
import { isAllow, isRow } from "../../inspection/rules/rules.js";
import { type ExplainRequest, toAccessRequest } from "../../policy/explain.js";
import { type TraceStep, trace } from "../../policy/trace.js";
import { didYouMean } from "../../support/nearest.js";
import { type ExitCode, Failure, FINDING, FINE } from "../failure.js";
import { readValue } from "../files.js";
import { columns, paint, print, printJson, type ReportOptions, safe } from "../output.js";
import { faultOf, VALUES } from "../request.js";
import { knowsResource } from "../resource-question.js";
import { openRules, type RuleFileOptions, readSettings } from "../rule-file.js";
import { decisionText, ruleRecord, where } from "../wording.js";
import { explainResource, type SqlFlags } from "./explain-resource.js";

type Options = RuleFileOptions & ReportOptions & SqlFlags & Partial<Record<(typeof VALUES)[number], string>>;

function outcomeOf({ rule, verdict }: TraceStep): string {
  if (!verdict) return "not reached";
  if (verdict.allowed) return isRow(rule) ? "passes" : isAllow(rule) ? "allows" : "does not deny";
  if (verdict.reason === "condition-threw") return "throws";
  if (verdict.reason === "unauthenticated") return "needs a login";
  return isAllow(rule) ? "does not allow" : isRow(rule) ? "refuses" : "denies";
}

export async function explain(
  file: string,
  method: string,
  path: string,
  options: Options,
): Promise<ExitCode> {
  const request: ExplainRequest = { method, path };
  for (const name of VALUES) Reflect.set(request, name, await readValue(`--${name}`, options[name]));
  const isPath = faultOf("path", path) === undefined;
  for (const [part, value] of Object.entries(request)) {
    const fault = (isPath || (part !== "method" && part !== "path")) && faultOf(part, value);
    if (fault) throw new Failure(fault);
  }
  if (options.columns !== undefined && !options.sql) throw new Failure("--columns goes with --sql.");
  for (const flag of ["sql", "context"] as const)
    if (isPath && options[flag])
      throw new Failure(`--${flag} needs an action and a resource, as in: explain rules.yaml read posts.`);
  const policy = await openRules(file, await readSettings(options));
  if (!isPath) {
    const { access } = policy;
    if (knowsResource(access, path))
      return explainResource(access, { ...request, action: method, resource: path }, options);
    const hint = didYouMean(path, access.definitions.resources.keys());
    throw new Failure(`A path starts with "/". There is no resource "${path}" either.${hint}`);
  }
  const { verdict, steps } = await trace(policy, toAccessRequest(request));
  const decision = toDecision(verdict);
  const rules = steps.map((step) => ({
    ...ruleRecord(step.rule),
    outcome: outcomeOf(step),
    detail: step.verdict && toDecision(step.verdict).detail,
  }));
  const lacksItem = request.item === undefined && steps.some(({ rule, verdict }) => verdict && rule.loader);

  if (options.json) printJson({ ...decision, rules });
  else {
    const status = `${decision.status} ${decision.allowed ? "allowed" : "refused"}`;
    print([
      `${paint(["bold", decision.allowed ? "green" : "red"], status)}: ${safe(decisionText(decision))}`,
      ...columns(rules.map((rule) => ["", where(rule), rule.outcome, rule.rule])),
      ...(lacksItem ? ["No loader runs here. Give what it would load with --item."] : []),
    ]);
  }
  return decision.allowed ? FINE : FINDING;
}
