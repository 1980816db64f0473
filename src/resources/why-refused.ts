import type { Outcome } from "../conditions/condition.js";
import { scopeParams } from "../roles/wanted-roles.js";
import type { Judgement } from "./judgement.js";
import type { Resource } from "./resource.js";
import type { Subject } from "./subject.js";

// The `detail` of a refusal, which is for the developer.

const threw = (outcome: Outcome): string =>
  typeof outcome === "boolean" ? "" : ` (it threw: ${outcome.detail ?? outcome.reason})`;

/** One text for both, so that an app which sends it on by mistake does not tell a stranger which records exist. */
export const noAllowOrRecord = (action: string, { name }: Resource): string =>
  `no rule allows this user to ${action} that record of ${name}, or there is no such record`;

export function whyRecordIsRefused(
  resource: Resource,
  subject: Subject,
  action: string,
  { trials }: Judgement,
): string {
  if (!subject.hasRecord)
    return `with no getter, the user must be allowed to ${action} every record of ${resource.name}`;
  const reasons = trials.map(
    ({ rule, outcome }) =>
      (rule.denies ? `denied by ${rule.label}` : `the condition of ${rule.label} does not hold`) +
      threw(outcome),
  );
  if (reasons.length > 0) return reasons.join("; ");
  const lacking = resource
    .rulesFor(action)
    .allows.filter((rule) => subject.mayBeNamedBy(rule))
    .flatMap(({ roles }) => roles.flatMap(scopeParams))
    .find((param) => subject.item[param] === undefined);
  return lacking === undefined
    ? noAllowOrRecord(action, resource)
    : `a role's scope has :${lacking}, and the record has no such field`;
}
