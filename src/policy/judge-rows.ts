import type { Outcome } from "../conditions/condition.js";
import type { AccessRequest, Captures } from "../core/exchange.js";
import { carriesText } from "../core/inputs.js";
import type { Rights } from "../core/rights.js";
import {
  admission,
  personalAdmission,
  type Refusal,
  unauthenticated,
  type Verdict,
} from "../core/verdict.js";
import { matchPath } from "../paths/match.js";
import type { PathIndex } from "../paths/path-index.js";
import type { Readings } from "../paths/readings.js";
import type { Eventually } from "../support/eventually.js";
import { evaluate, isRefusal, refusalFor } from "./evaluate.js";
import type { Row } from "./rows.js";

/** A row that applies to a request, with what its path captured. */
export interface Hit {
  readonly row: Row;
  readonly captures: Captures;
}

export function findHits(rows: PathIndex<Row>, readings: Readings, accessRequest: AccessRequest): Hit[] {
  const hits: Hit[] = [];
  // A row that merely might apply restricts the request, but does not lift the deny-all.
  let opened = false;
  for (const row of rows.find(accessRequest.method, readings.keys)) {
    if (row.isDenyAll && opened) continue;
    const match = matchPath(row, readings);
    if (!match) continue;
    let certain = match.isRouted;
    for (const captures of match.captures) {
      const carried =
        row.params?.some(([name, text]) => carriesText(accessRequest, name, text, captures)) ?? true;
      if (carried || accessRequest.hasUnreadBody()) hits.push({ row, captures });
      certain &&= carried;
    }
    opened ||= certain;
  }
  return hits;
}

const isPersonal = ({ row }: Hit): boolean => row.isPersonal;

function refusalBy(row: Row, result: Outcome | Refusal): Refusal | undefined {
  if (result === row.passesOn) return undefined;
  return isRefusal(result)
    ? result
    : refusalFor(result, row.isDenyAll ? "deny-all" : "condition-false", row.place);
}

/** Every row must pass, in the file's order. The first that does not decides. */
export function judgeHits(
  hits: readonly Hit[],
  accessRequest: AccessRequest,
  rights: Rights,
  first = 0,
): Eventually<Verdict> {
  for (let index = first, hit = hits[index]; hit; hit = hits[++index]) {
    const { row, captures } = hit;
    if (row.needsLogin && !accessRequest.user)
      return unauthenticated(accessRequest.unauthenticatedAnswer, row.place);
    const result = evaluate(row, captures, accessRequest, rights);
    if (result instanceof Promise) {
      return result.then((late) => refusalBy(row, late) ?? judgeHits(hits, accessRequest, rights, index + 1));
    }
    const refused = refusalBy(row, result);
    if (refused) return refused;
  }
  const admit = hits.some(isPersonal) ? personalAdmission : admission;
  return admit("rules-passed", hits.at(-1)?.row.place);
}
