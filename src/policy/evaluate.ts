import type { Outcome } from "../conditions/condition.js";
import type { AccessRequest, Captures } from "../core/exchange.js";
import type { Rights } from "../core/rights.js";
import { alreadyAnswered, forbidden, type Refusal, type RulePlace, refusal } from "../core/verdict.js";
import { after, type Eventually } from "../support/eventually.js";
import type { Rule } from "./rows.js";

/** Runs a rule's loader and its condition. A refusal means that the request can go no further. */
export function evaluate(
  rule: Rule,
  captures: Captures,
  accessRequest: AccessRequest,
  rights: Rights,
): Eventually<Outcome | Refusal> {
  const { loader, condition, place } = rule;
  if (!loader) return condition ? condition(accessRequest, captures, undefined, rights) : true;
  if (loader === "missing") return refusal(500, "missing-loader", "uninitialized", place);
  return after(accessRequest.load(loader, captures), (loaded): Outcome | Refusal => {
    if (!("item" in loaded)) return alreadyAnswered(loaded.answeredWith, place);
    return condition ? condition(accessRequest, captures, loaded.item, rights) : true;
  });
}

export const isRefusal = (result: Outcome | Refusal): result is Refusal =>
  typeof result === "object" && "allowed" in result;

/** The refusal by a condition that did not give what its rule needs. */
export function refusalFor(outcome: Outcome, reason: Refusal["reason"], place: RulePlace): Refusal {
  return typeof outcome === "boolean"
    ? forbidden(reason, place)
    : { ...forbidden(outcome.reason, place), detail: outcome.detail };
}
