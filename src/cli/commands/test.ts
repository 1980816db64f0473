import { toDecision } from "../../core/verdict.js";
import { rulesOf } from "../../inspection/rules/rules.js";
import { toAccessRequest } from "../../policy/explain.js";
import { trace } from "../../policy/trace.js";
import { resourceRulesOf } from "../../resources/resource.js";
import { readCases } from "../cases.js";
import { type ExitCode, Failure, FINDING, FINE } from "../failure.js";
import { nameOf, readDocument } from "../files.js";
import { columns, counted, paint, print, printJson, type ReportOptions, safe } from "../output.js";
import { knowsResource, traceResource } from "../resource-question.js";
import { openRules, type RuleFileOptions, readSettings } from "../rule-file.js";
import { decisionText, resourceRuleRecord, ruleRecord, where } from "../wording.js";

export async function test(
  file: string,
  casesFile: string,
  options: RuleFileOptions & ReportOptions & { strict?: boolean },
): Promise<ExitCode> {
  const table = await readDocument(casesFile);
  const policy = await openRules(file, await readSettings(options));
  const cases = readCases(table);
  const idle = new Set([...resourceRulesOf(policy.access, nameOf(file)), ...rulesOf(policy)]);
  const failures = [];
  for (const { line, name, request, status } of cases) {
    // A misspelt resource is refused, which would pass for the refusal that a case expects.
    if ("resource" in request && !knowsResource(policy.access, request.resource))
      throw new Failure(
        `${where({ file: table.file, line })}: There is no resource "${request.resource}".`,
        FINDING,
      );
    const { verdict, steps } = await ("resource" in request
      ? traceResource(policy.access, request)
      : trace(policy, toAccessRequest(request)));
    for (const step of steps) if ("outcome" in step || step.verdict) idle.delete(step.rule);
    if (verdict.status !== status)
      failures.push({ file: table.file, line, case: name, expected: status, got: toDecision(verdict) });
  }
  const unexercised = [...idle].map((rule) =>
    "resource" in rule ? resourceRuleRecord(rule) : ruleRecord(rule),
  );
  const ok = failures.length === 0 && !(options.strict && idle.size > 0);
  const passed = cases.length - failures.length;

  if (options.json) printJson({ ok, cases: cases.length, passed, failures, unexercised });
  else {
    print([
      ...failures.flatMap((failure) => [
        `${paint("red", "FAIL")} ${safe(`${where(failure)}: ${failure.case}`)}`,
        `  expected ${failure.expected}, got ${failure.got.status}: ${safe(decisionText(failure.got))}`,
        "",
      ]),
      ...(idle.size > 0
        ? [
            paint("yellow", "No case exercises:"),
            ...columns(unexercised.map((rule) => ["", where(rule), rule.rule])),
            "",
          ]
        : []),
      `${counted(cases.length, "case")}: ${passed} passed, ${failures.length} failed. ${counted(idle.size, "rule")} not exercised.`,
    ]);
  }
  return ok ? FINE : FINDING;
}
