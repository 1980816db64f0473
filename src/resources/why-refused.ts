import type { Outcome } from "../conditions/condition.js";
import { LIMITS } from "../core/limits.js";
import type { Access } from "../roles/access.js";
import { scopeParams } from "../roles/wanted-roles.js";
import { type Fields, isPlainObject } from "../support/fields.js";
import type { PermittedFields } from "./fields.js";
import type { Resource } from "./resource.js";
import { Subject } from "./subject.js";
import { writesOnly } from "./writes.js";

// The `detail` of a refusal, which is for the developer.

const threw = (outcome: Outcome): string =>
  typeof outcome === "boolean" ? "" : ` (it threw: ${outcome.detail ?? outcome.reason})`;

/** One text for both, so that an app which sends it on by mistake does not tell a stranger which records exist. */
export const noAllowOrRecord = (action: string, { name }: Resource): string =>
  `no rule allows this user to ${action} that record of ${name}, or there is no such record`;

export function whyRecordIsRefused(
  resource: Resource,
  access: Access,
  user: unknown,
  action: string,
  item: Fields,
): string {
  const subject = new Subject(access, user, access.rolesOf(user), item);
  const { allows, denies } = resource.rulesFor(action);
  const named = allows.filter((rule) => subject.isNamedBy(rule));
  const isAllowed =
    named.some((rule) => subject.isUnder(rule)) || access.grants(subject.held, action, resource.name);
  const deny = isAllowed && denies.find((rule) => subject.isUnder(rule));
  if (deny) return `denied by ${deny.label}${threw(subject.outcomeOf(deny))}`;
  if (named.length > 0)
    return named
      .map((rule) => `the condition of ${rule.label} does not hold${threw(subject.outcomeOf(rule))}`)
      .join("; ");
  const lacking = allows
    .filter((rule) => subject.mayBeNamedBy(rule))
    .flatMap(({ roles }) => roles.flatMap(scopeParams))
    .find((param) => item[param] === undefined);
  return lacking === undefined
    ? noAllowOrRecord(action, resource)
    : `a role's scope has :${lacking}, and the record has no such field`;
}

export function whyBodyIsRefused(fields: PermittedFields, body: unknown): string {
  const entries = isPlainObject(body) ? Object.entries(body) : [];
  const [key] = entries.find(([name, value]) => !writesOnly(fields, { [name]: value })) ?? [];
  const what =
    key === undefined ? "a forbidden field" : JSON.stringify(key.slice(0, LIMITS.headerMessageLength));
  return `the body writes ${what}`;
}
