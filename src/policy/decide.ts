import type { AccessRequest } from "../core/exchange.js";
import type { Rights } from "../core/rights.js";
import { admission, alongWith, BAD_PATH, type Verdict } from "../core/verdict.js";
import { readPath, UnreadablePath } from "../paths/readings.js";
import { narrowingOf } from "../roles/narrowed-user.js";
import { after, type Eventually } from "../support/eventually.js";
import { asUser } from "./as-user.js";
import { judgeKey } from "./judge-key.js";
import { findCandidates, judgeCandidates } from "./judge-object-rules.js";
import { findHits, type Hit, judgeHits } from "./judge-rows.js";
import type { Policy } from "./policy.js";

const NO_RULE = admission("no-rule");

/** The object rules must allow the request, where there are any, and every row that applies must pass. */
export function decide(policy: Policy, accessRequest: AccessRequest): Eventually<Verdict> {
  const { rows, objectRules, access } = policy;
  let hits: ReturnType<typeof findHits> | undefined;
  let candidates: ReturnType<typeof findCandidates> | undefined;
  let ifAnonymous: typeof candidates;
  const isNarrowed = narrowingOf(accessRequest.user) !== undefined;
  // Settled before any loader runs, so that a loader cannot change which rules apply.
  try {
    const readings = readPath(accessRequest.routing(policy.fullPath));
    hits = rows && findHits(rows, readings, accessRequest);
    candidates = objectRules && findCandidates(objectRules, readings, accessRequest, policy);
    if (isNarrowed && objectRules)
      ifAnonymous = asUser(accessRequest, undefined, (other) =>
        findCandidates(objectRules, readings, other, policy),
      );
  } catch (error) {
    if (error instanceof UnreadablePath) return BAD_PATH;
    throw error;
  }
  if (isNarrowed && (candidates || hits?.length)) {
    const both = candidates && { own: candidates, anonymous: ifAnonymous ?? [] };
    return judgeKey(policy, accessRequest, both, hits ?? []);
  }
  const verdict = candidates ? judgeCandidates(candidates, accessRequest, access) : NO_RULE;
  if (!hits?.length) return verdict;
  return verdict instanceof Promise
    ? verdict.then((late) => judgeRowsAfter(late, hits, accessRequest, access))
    : judgeRowsAfter(verdict, hits, accessRequest, access);
}

function judgeRowsAfter(
  earlier: Verdict,
  hits: readonly Hit[],
  accessRequest: AccessRequest,
  rights: Rights,
): Eventually<Verdict> {
  if (!earlier.allowed) return earlier;
  const verdict = judgeHits(hits, accessRequest, rights);
  return earlier.isPersonal ? after(verdict, (settled) => alongWith(settled, earlier)) : verdict;
}
