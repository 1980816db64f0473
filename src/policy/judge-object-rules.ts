import type { Outcome } from "../conditions/condition.js";
import { isDryRun } from "../core/dry-run.js";
import type { AccessRequest, Captures } from "../core/exchange.js";
import type { Rights } from "../core/rights.js";
import {
  admission,
  forbidden,
  personalAdmission,
  type Refusal,
  unauthenticated,
  type Verdict,
} from "../core/verdict.js";
import { matchPath } from "../paths/match.js";
import type { PathIndex } from "../paths/path-index.js";
import type { Readings } from "../paths/readings.js";
import { after, type Eventually } from "../support/eventually.js";
import { evaluate, isRefusal, refusalFor } from "./evaluate.js";
import type { ObjectRule } from "./object-rules.js";
import type { Policy } from "./policy.js";

/** A rule that is about this caller, method and path. It applies if its `when` says so. */
export interface Candidate {
  readonly rule: ObjectRule;
  /** Each set of values that a handler might be given. An allow must hold for all, a deny for one. */
  readonly captures: readonly Captures[];
  /** A deny on this path might refuse another caller, even if it is not about this one. */
  isBesidePersonalDeny?: boolean;
}

const NO_ALLOW = forbidden("no-allow");

export function findCandidates(
  rules: PathIndex<ObjectRule>,
  readings: Readings,
  accessRequest: AccessRequest,
  { access, watchRoles }: Policy,
): Candidate[] {
  const { method, user } = accessRequest;
  const candidates: Candidate[] = [];
  let held: readonly string[] | undefined;
  let hasPersonalDeny = false;
  for (const rule of rules.find(method, readings.keys)) {
    const match = matchPath(rule, readings);
    if (!match || !(rule.denies || match.isRouted)) continue;
    const { audience, denies } = rule;
    hasPersonalDeny ||= denies && rule.isPersonal;
    let { captures } = match;
    if (!(user ? audience.authenticated : audience.anonymous)) {
      held ??= access.rolesOf(user);
      const roles = held;
      // A scope that cannot be filled in counts against the caller.
      captures = captures.filter((params) => audience.roles.areAmong(roles, params) ?? denies);
      if (captures.length < (denies ? 1 : match.captures.length)) continue;
    }
    candidates.push({ rule, captures, isBesidePersonalDeny: false });
  }
  if (hasPersonalDeny) for (const candidate of candidates) candidate.isBesidePersonalDeny = true;
  if (held && !isDryRun(accessRequest)) watchRoles?.(held);
  return candidates.length > 1 ? inFixedOrder(candidates) : candidates;
}

/**
 * Denies come first, and rules with no loader before those with one. A loader may answer or throw, so loaders run
 * in an order that the file's does not touch.
 */
function inFixedOrder(candidates: Candidate[]): Candidate[] {
  const keyOf = ({ rule: { denies, loader, path, conditionText } }: Candidate): string =>
    `${denies ? 0 : 1}${loader ? JSON.stringify([typeof loader === "string" ? "" : loader.name, path, conditionText]) : ""}`;
  const keys = new Map(candidates.map((candidate) => [candidate, keyOf(candidate)]));
  return candidates.sort((a, b) => {
    const [one = "", other = ""] = [keys.get(a), keys.get(b)];
    return Number(one > other) - Number(one < other);
  });
}

/** What settles a candidate: for a deny the first result that is not false, for an allow the first not true. */
function resultOf(
  candidate: Candidate,
  accessRequest: AccessRequest,
  rights: Rights,
  first = 0,
): Eventually<Outcome | Refusal> {
  const { rule, captures } = candidate;
  const goesOn = !rule.denies;
  const params = captures[first];
  if (!params) return rule.denies;
  const result = evaluate(rule, params, accessRequest, rights);
  if (first === captures.length - 1) return result;
  return after(result, (settled) =>
    settled === goesOn ? resultOf(candidate, accessRequest, rights, first + 1) : settled,
  );
}

function forCaller(refused: Refusal, { user, unauthenticatedAnswer }: AccessRequest): Refusal {
  if (user) return refused;
  return {
    ...unauthenticated(unauthenticatedAnswer, refused.rule),
    reason: refused.reason,
    detail: refused.detail,
  };
}

/** A request needs an allow that applies, and no deny that applies. A `when` that fails counts against it. */
export function judgeCandidates(
  candidates: readonly Candidate[],
  accessRequest: AccessRequest,
  rights: Rights,
): Eventually<Verdict> {
  let nearest = NO_ALLOW;

  function verdictOf(
    { rule, isBesidePersonalDeny }: Candidate,
    result: Outcome | Refusal,
  ): Verdict | undefined {
    const { denies, place, isPersonal } = rule;
    if (isRefusal(result)) return result;
    if (denies)
      return result === false ? undefined : forCaller(refusalFor(result, "denied", place), accessRequest);
    if (result === true)
      return (isPersonal || isBesidePersonalDeny ? personalAdmission : admission)("rules-passed", place);
    if (nearest === NO_ALLOW) nearest = refusalFor(result, "condition-false", place);
    return undefined;
  }

  function judgeFrom(first: number): Eventually<Verdict> {
    for (let index = first; index < candidates.length; index++) {
      const candidate = candidates[index] as Candidate;
      const { rule } = candidate;
      // With no allow at all, nothing is worth loading.
      if (rule.loader && rule.denies && candidates.at(-1)?.rule.denies) continue;
      const result = resultOf(candidate, accessRequest, rights);
      if (result instanceof Promise)
        return result.then((late) => verdictOf(candidate, late) ?? judgeFrom(index + 1));
      const verdict = verdictOf(candidate, result);
      if (verdict) return verdict;
    }
    return forCaller(nearest, accessRequest);
  }

  return judgeFrom(0);
}
