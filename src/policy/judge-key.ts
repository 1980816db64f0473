import type { Condition } from "../conditions/condition.js";
import type { AccessRequest } from "../core/exchange.js";
import type { Rights } from "../core/rights.js";
import { forbidden, personalAdmission, type Verdict } from "../core/verdict.js";
import { NOT_BY_KEYS_ROLES, withoutOwner, withoutRoles } from "../roles/narrowed-user.js";
import { after, type Eventually } from "../support/eventually.js";
import { asUser } from "./as-user.js";
import { type Candidate, judgeCandidates } from "./judge-object-rules.js";
import { type Hit, judgeHits } from "./judge-rows.js";
import type { Policy } from "./policy.js";

// An API key that lists roles may do what those roles give, and what an anonymous caller may.

/** A condition that passes only where it would not without the key's roles. */
function dueToRoles(condition: Condition | undefined, passesOn: boolean): Condition {
  return (accessRequest, ...rest) => {
    if (!condition) return !passesOn;
    const outcome = condition(accessRequest, ...rest);
    if (outcome !== passesOn) return outcome;
    const passes = (user: unknown): boolean =>
      asUser(accessRequest, user, (other) => condition(other, ...rest)) === passesOn;
    if (!passes(withoutRoles(accessRequest.user))) return passesOn;
    // In "self or admin", being the owner must not hide that the role is enough.
    const nameless = withoutOwner(accessRequest.user);
    return passes(nameless) && !passes(withoutRoles(nameless)) ? passesOn : !passesOn;
  };
}

/** A loader has answered, or is missing. */
const isFinal = ({ reason }: Verdict): boolean => reason === "loader-answered" || reason === "missing-loader";

const explained = (verdict: Verdict): Verdict =>
  verdict.allowed || verdict.reason === "denied" ? verdict : { detail: NOT_BY_KEYS_ROLES, ...verdict };

function orAsAnonymous(
  refused: Verdict,
  accessRequest: AccessRequest,
  judge: (anonymous: AccessRequest) => Eventually<Verdict>,
): Eventually<Verdict> {
  if (isFinal(refused)) return refused;
  return after(asUser(accessRequest, undefined, judge), (verdict) =>
    verdict.allowed || isFinal(verdict) ? verdict : explained(refused),
  );
}

function forKey(candidate: Candidate, held: readonly string[]): Candidate[] {
  const { rule, captures } = candidate;
  if (rule.denies || captures.every((params) => rule.audience.roles.areAmong(held, params)))
    return [candidate];
  if (!rule.audience.anonymous || !rule.condition) return [];
  return [{ ...candidate, rule: { ...rule, condition: dueToRoles(rule.condition, true) } }];
}

/** Each row must pass by the key's roles, or for anyone. One that needs a login also asks that the roles gave some rule. */
function judgeRows(
  hits: readonly Hit[],
  accessRequest: AccessRequest,
  rights: Rights,
  isGiven: boolean,
  index = 0,
): Eventually<Verdict> {
  const hit = hits[index];
  if (!hit) {
    const unmet = isGiven ? undefined : hits.find(({ row }) => row.needsLogin);
    return unmet
      ? explained(forbidden("condition-false", unmet.row.place))
      : personalAdmission("rules-passed", hits.at(-1)?.row.place);
  }
  const { row, captures } = hit;
  const byRoles = { row: { ...row, condition: dueToRoles(row.condition, row.passesOn) }, captures };
  return after(judgeHits([byRoles], accessRequest, rights), (verdict) => {
    if (verdict.allowed) return judgeRows(hits, accessRequest, rights, true, index + 1);
    // Such a loader counts on a user, and may load what is theirs.
    if (row.needsLogin && row.loader) return explained(verdict);
    const forAnyone = (anonymous: AccessRequest): Eventually<Verdict> =>
      judgeHits([{ row: { ...row, needsLogin: false }, captures }], anonymous, rights);
    return after(orAsAnonymous(verdict, accessRequest, forAnyone), (second) =>
      second.allowed ? judgeRows(hits, accessRequest, rights, isGiven, index + 1) : second,
    );
  });
}

/** `candidates` are the object rules about the key and those about an anonymous caller, if the file has any. */
export function judgeKey(
  { access }: Policy,
  accessRequest: AccessRequest,
  candidates: { readonly own: readonly Candidate[]; readonly anonymous: readonly Candidate[] } | undefined,
  hits: readonly Hit[],
): Eventually<Verdict> {
  const thenRows = (earlier: Verdict, isGiven: boolean): Eventually<Verdict> =>
    earlier.allowed && hits.length > 0 ? judgeRows(hits, accessRequest, access, isGiven) : earlier;
  if (!candidates) return judgeRows(hits, accessRequest, access, false);
  const held = access.rolesOf(accessRequest.user);
  const own = candidates.own.flatMap((candidate) => forKey(candidate, held));
  return after(judgeCandidates(own, accessRequest, access), (verdict) => {
    if (verdict.allowed) return thenRows(verdict, true);
    const forAnyone = (anonymous: AccessRequest): Eventually<Verdict> =>
      judgeCandidates(candidates.anonymous, anonymous, access);
    return after(orAsAnonymous(verdict, accessRequest, forAnyone), (second) => thenRows(second, false));
  });
}
