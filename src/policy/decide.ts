import { after, type Eventually } from "../core/eventually.js";
import type { Captures, Question } from "../core/exchange.js";
import { carriesText } from "../core/inputs.js";
import {
  admission,
  forbidden,
  type Refusal,
  refusal,
  unauthenticated,
  type Verdict,
} from "../core/verdict.js";
import { matchPath } from "./paths/match.js";
import { readPath, UnreadablePath } from "./paths/readings.js";
import type { Policy } from "./policy.js";
import type { Row } from "./rows.js";

/** A row that applies to a request, with what its path captured. */
interface Hit {
  readonly row: Row;
  readonly captures: Captures;
}

const NO_RULE = admission("no-rule");
const BAD_PATH = refusal(400, "bad-path", "badrequest");

/** Settled before any loader runs, so that a loader cannot change which rows apply. */
function findHits({ index, fullPath }: Policy, question: Question): Hit[] {
  const readings = readPath(question.routing(fullPath));
  const hits: Hit[] = [];
  // A row that merely might apply restricts the request, but does not lift the deny-all.
  let opened = false;
  for (const row of index.find(question.method, readings.keys)) {
    if (row.isDenyAll && opened) continue;
    const match = matchPath(row, readings);
    if (!match) continue;
    let certain = match.isRouted;
    for (const captures of match.captures) {
      const carried = row.params?.some(([name, text]) => carriesText(question, name, text, captures)) ?? true;
      if (carried || question.hasUnreadBody()) hits.push({ row, captures });
      certain &&= carried;
    }
    opened ||= certain;
  }
  return hits;
}

function judgeCondition({ row, captures }: Hit, question: Question, item: unknown): Refusal | undefined {
  const outcome = row.condition(question, captures, item);
  if (outcome === row.passesOn) return undefined;
  if (typeof outcome !== "boolean")
    return { ...forbidden(outcome.reason, row.place), detail: outcome.detail };
  return forbidden(row.isDenyAll ? "deny-all" : "condition-false", row.place);
}

function judge(hit: Hit, question: Question): Eventually<Refusal | undefined> {
  const { needsLogin, loader, place } = hit.row;
  if (needsLogin && !question.user) return unauthenticated(question.unauthenticatedAnswer, place);
  if (!loader) return judgeCondition(hit, question, undefined);
  if (loader === "missing") return refusal(500, "missing-loader", "uninitialized", place);
  return after(question.load(loader, hit.captures), (loaded) =>
    "item" in loaded
      ? judgeCondition(hit, question, loaded.item)
      : refusal(loaded.answeredWith, "loader-answered", "", place),
  );
}

function judgeFrom(first: number, hits: readonly Hit[], question: Question): Eventually<Verdict> {
  for (let index = first, hit = hits[index]; hit; hit = hits[++index]) {
    const refused = judge(hit, question);
    if (refused instanceof Promise)
      return refused.then((late) => late ?? judgeFrom(index + 1, hits, question));
    if (refused) return refused;
  }
  const last = hits.at(-1);
  return last ? admission("rules-passed", last.row.place) : NO_RULE;
}

/** Every row that applies must pass, in the file's order. The first that does not decides. */
export function decide(policy: Policy, question: Question): Eventually<Verdict> {
  let hits: Hit[];
  try {
    hits = findHits(policy, question);
  } catch (error) {
    if (error instanceof UnreadablePath) return BAD_PATH;
    throw error;
  }
  return judgeFrom(0, hits, question);
}
