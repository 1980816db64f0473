import type { AnyNode } from "acorn";
import { type Condition, compileCondition } from "../../conditions/condition.js";
import { toDryRun } from "../../policy/explain.js";
import type { Access } from "../../roles/access.js";
import { asRoleCall, type ConditionText, chainOf, isName, namesIn, nodesOf } from "./condition-text.js";

/** A kind of caller. */
export interface Caller {
  /** All that is known of a user, with what the roles include. It is absent for an anonymous caller. */
  readonly user: { readonly roles: readonly string[] } | undefined;
  /** Whether the user may hold other roles too. */
  readonly mayHoldMore: boolean;
}

export const ANONYMOUS: Caller = { user: undefined, mayHoldMore: false };

export type Result = boolean | "throws";

const ANY: readonly Result[] = [true, false, "throws"];
const VARYING = ["req", "request", "item", "context", "Date", "Math"];
const QUESTION = toDryRun({ path: "/" });

interface Part {
  readonly names: ReadonlySet<string>;
  /** Absent for a part that reads the request, the item, the context, the clock or chance. */
  readonly run: Condition | undefined;
}

const parts = new WeakMap<AnyNode, Part>();

function partOf(node: AnyNode, text: string): Part {
  const known = parts.get(node);
  if (known) return known;
  const names = namesIn(node);
  const varies =
    VARYING.some((name) => names.has(name)) || (names.has("_") && nodesOf(node).some(mayBeClock));
  const part = { names, run: varies ? undefined : compileCondition(`(${text.slice(node.start, node.end)})`) };
  parts.set(node, part);
  return part;
}

const mayBeClock = (node: AnyNode): boolean =>
  node.type === "MemberExpression" && isName(node.object, "_") && (chainOf(node)?.[1] ?? "now") === "now";

function asksRules(node: AnyNode, { definitions: { resources } }: Access): boolean {
  const call = asRoleCall(node);
  const resource = call?.name === "can" ? call.args[1] : undefined;
  return resource === undefined ? resources.size > 0 : resources.has(resource);
}

/** The library runs each part that the caller's roles settle. Of any other part, nothing is assumed. */
function resultsOfPart(
  node: AnyNode,
  text: string,
  { user, mayHoldMore }: Caller,
  rights: Access,
  isOnRecord: boolean,
): readonly Result[] {
  if (isName(node, "user")) return [user !== undefined];
  const { names, run } = partOf(node, text);
  if (!run || (user && names.has("user"))) return ANY;
  // Rules on a resource may read any field of the user, and a deny among them takes away.
  if (names.has("can") && asksRules(node, rights)) return ANY;
  const outcome = run({ ...QUESTION, user }, {}, undefined, rights, isOnRecord);
  const result = typeof outcome === "boolean" ? outcome : "throws";
  if (!user || !(names.has("hasRole") || names.has("can"))) return [result];
  // It threw for want of a scope's parameter, which a real request may have.
  if (result === "throws") return ANY;
  if (!mayHoldMore) return [result];
  const call = asRoleCall(node);
  if (!call || call.args.includes(undefined)) return ANY;
  // One more role takes nothing away.
  return result ? [true] : call.args[0]?.includes("@") ? ANY : [true, false];
}

/** Every result that a condition may have for such a caller, whatever the request. */
export function resultsOf(
  { root, text }: ConditionText,
  caller: Caller,
  rights: Access,
  isOnRecord = false,
): readonly Result[] {
  function of(node: AnyNode): readonly Result[] {
    if (node.type === "UnaryExpression" && node.operator === "!")
      return of(node.argument).map((result) => (result === "throws" ? result : !result));
    if (node.type !== "LogicalExpression" || node.operator === "??")
      return resultsOfPart(node, text, caller, rights, isOnRecord);
    const goesOn = node.operator === "&&";
    return [...new Set(of(node.left).flatMap((left) => (left === goesOn ? of(node.right) : left)))];
  }
  return of(root);
}
