import { throwIfError } from "../app-code/answers.js";
import type { AppCall, Check, Exchange } from "../core/exchange.js";
import {
  alreadyAnswered,
  forbidden,
  GUARD_PASSED,
  type Refusal,
  unauthenticated,
  type Verdict,
} from "../core/verdict.js";
import type { PermittedFields } from "../resources/fields.js";
import { Resource } from "../resources/resource.js";
import { everyRule } from "../resources/rule.js";
import { isItem } from "../resources/subject.js";
import { noAllowOrRecord, whyBodyIsRefused, whyRecordIsRefused } from "../resources/why-refused.js";
import { namesOtherRecord, writesOnly } from "../resources/writes.js";
import type { Access } from "../roles/access.js";
import { after } from "../support/eventually.js";
import { isPlainObject } from "../support/fields.js";
import type { Guard, Recipe } from "./guard.js";

const HAS_FIELDS = /^\s*(?:application\/(?:json|x-www-form-urlencoded)|multipart\/form-data)\s*(?:;|$)/i;

/** A parser further on may read fields from a body of any type. Those that pass one over may leave `{}`. */
function hasUnknownBody(exchange: Exchange): boolean {
  if (exchange.hasUnreadBody()) return true;
  const { body } = exchange;
  const isSent =
    exchange.header("transfer-encoding") !== undefined || Number(exchange.header("content-length")) > 0;
  if (!isSent || body === undefined) return isSent;
  return (
    isPlainObject(body) &&
    Object.keys(body).length === 0 &&
    !HAS_FIELDS.test(exchange.header("content-type") ?? "")
  );
}

function refuse(exchange: Exchange, reason: Refusal["reason"], detail: string): Refusal {
  return exchange.user ? { ...forbidden(reason), detail } : unauthenticated(exchange.unauthenticatedAnswer);
}

/** With no getter, it asks about every record. */
export function recordCheck(
  access: Access,
  action: string,
  resource: Resource,
  getItem: AppCall | undefined,
): Check {
  const refuseUnseen = (exchange: Exchange): Refusal =>
    refuse(exchange, "guard-failed", noAllowOrRecord(action, resource));

  function refuseRecord(exchange: Exchange, item: unknown): Refusal {
    // An anonymous caller's refusal has no detail, so the rules need not be run again for one.
    if (!exchange.user) return unauthenticated(exchange.unauthenticatedAnswer);
    const detail = isItem(item)
      ? whyRecordIsRefused(resource, access, exchange.user, action, item)
      : `with no getter, the user must be allowed to ${action} every record of ${resource.name}`;
    return refuse(exchange, "guard-failed", detail);
  }

  function judge(exchange: Exchange, items: readonly unknown[]): Verdict {
    const permitted = items.map((item) => resource.fieldsOf(access, exchange.user, action, item));
    if (permitted.includes(undefined)) return refuseRecord(exchange, items[permitted.indexOf(undefined)]);
    if (namesOtherRecord(items, exchange.body))
      return refuse(exchange, "forbidden-field", "the body has the _id of another record");
    const limited = (permitted as PermittedFields[]).filter(({ isAll }) => !isAll);
    if (limited.length === 0) return GUARD_PASSED;
    // A getter may build a record from each entry of the body, which must not be read again for each.
    const distinct = [...new Map(limited.map((fields) => [fields.key, fields])).values()];
    if (hasUnknownBody(exchange))
      return refuse(exchange, "forbidden-field", "no parser before the guard has read the body");
    const broken = distinct.find((fields) => !writesOnly(fields, exchange.body));
    return broken
      ? refuse(exchange, "forbidden-field", whyBodyIsRefused(broken, exchange.body))
      : GUARD_PASSED;
  }

  return (exchange) => {
    if (!getItem) return judge(exchange, [undefined]);
    if (!resource.mayAllowSome(access, exchange.user, action)) return refuseUnseen(exchange);
    return after(exchange.call(getItem), (item) => {
      if (exchange.answeredWith !== undefined) return alreadyAnswered(exchange.answeredWith);
      const items = Array.isArray(item) ? [...item] : [throwIfError(item)];
      if (items.length === 0 || !items.every(isItem)) return refuseUnseen(exchange);
      const verdict = judge(exchange, items);
      const holder = exchange.request as { cansecurity?: object };
      if (verdict.allowed) holder.cansecurity = { ...holder.cansecurity, item };
      return verdict;
    });
  };
}

/** `restrictToPermission` on a record, or on a resource that has rules. */
export function recordGuard(
  recipe: Recipe,
  action: string,
  name: string,
  getItem: AppCall | undefined,
): Guard {
  const { access } = recipe.settings;
  const resource = Resource.in(access, name);
  const check = recordCheck(access, action, resource, getItem);
  const readsBody = everyRule(resource.rulesFor(action)).some(({ fields }) => fields);
  return { name: "restrictToPermission", check, shape: { kind: "restriction", recipe, readsBody } };
}
