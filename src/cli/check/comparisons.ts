import type { AnyNode } from "acorn";
import { isWrittenMissing } from "../../conditions/operator-checks.js";
import { constantText } from "../../conditions/vetting.js";
import { chainOf, childrenOf, conditionOf } from "../../inspection/rules/condition-text.js";
import { type AnyRule, isRow } from "../../inspection/rules/rules.js";
import { capturedNames } from "../../paths/compare.js";

// The comparisons that may throw, as far as a condition's text shows them.

export interface Doubt {
  readonly node: AnyNode;
  readonly message: string;
}

const OPERATORS = /^(?:[=!]==?|[<>]=?)$/;
const FUNCTIONS = /^(?:Object\.is|_\.(?:eq|isEqual))$/;
const SEARCHES = /^(?:includes|contains|indexOf|lastIndexOf|has)$/;
const ID_FIELD = /^(?:id|.*_ids?|.*Ids?|ids)$/;
const ALWAYS_THERE = /^req\.(?:method|path|url|originalUrl|ip)$|\.length$/;

/** `req.params.id` for that, for `request.params.id` and for `req.param("id")`. `String(x)` is as missing as `x`. */
function pathOf(node: AnyNode): string | undefined {
  if (node.type !== "CallExpression")
    return chainOf(node)
      ?.join(".")
      .replace(/^request\b/, "req");
  const [callee, [first]] = [pathOf(node.callee), node.arguments];
  const name = first && constantText(first);
  if (callee === "String") return first && pathOf(first);
  if (name === undefined) return undefined;
  if (callee === "req.param") return `req.params.${name}`;
  return callee === "req.get" || callee === "req.header" ? `req.headers.${name}` : undefined;
}

/** The paths that are there whenever `node` has this result. */
function provenBy(node: AnyNode, result: boolean): string[] {
  if (node.type === "UnaryExpression" && node.operator === "!") return provenBy(node.argument, !result);
  if (node.type === "LogicalExpression") {
    const isBoth = node.operator === (result ? "&&" : "||");
    return isBoth ? [...provenBy(node.left, result), ...provenBy(node.right, result)] : [];
  }
  if (node.type === "BinaryExpression" && isWrittenMissing(node.right))
    return node.operator.startsWith("!") === result ? provenBy(node.left, true) : [];
  if (node.type === "CallExpression" && pathOf(node.callee) === "_.isNil" && node.arguments[0])
    return result ? [] : provenBy(node.arguments[0], true);
  const path = result ? pathOf(node) : undefined;
  return path ? [path] : [];
}

/** What a node compares. `how` is its operator, or `search` for a list and a value. */
function comparisonIn(node: AnyNode): { how: string; operands: AnyNode[] } | undefined {
  if (node.type === "BinaryExpression")
    return OPERATORS.test(node.operator)
      ? { how: node.operator, operands: [node.left, node.right] }
      : undefined;
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
  const [callee, args] = [pathOf(node.callee) ?? "", node.arguments];
  if (FUNCTIONS.test(callee)) return { how: "===", operands: args.slice(0, 2) };
  if (!SEARCHES.test(chainOf(node.callee.property)?.[0] ?? "") || callee === "_.has") return undefined;
  return {
    how: "search",
    operands: (callee.startsWith("_.") ? args : [node.callee.object, ...args]).slice(0, 2),
  };
}

const isConverted = (node: AnyNode): boolean =>
  node.type === "CallExpression" && pathOf(node.callee) === "String";

const isFromUrl = (node: AnyNode): boolean =>
  !isConverted(node) && /^req\.(?:params|query|headers)\./.test(pathOf(node) ?? "");

function mayNotBeText(node: AnyNode): boolean {
  if (node.type === "Literal") return ["number", "bigint", "boolean"].includes(typeof node.value);
  if (node.type === "ArrayExpression") return node.elements.some((one) => one && mayNotBeText(one));
  return !isFromUrl(node) && ID_FIELD.test(chainOf(node)?.slice(1).at(-1) ?? "");
}

export function doubtfulComparisons(rule: AnyRule, idField: string): Doubt[] {
  const { root, text } = conditionOf(rule);
  const params = capturedNames(rule);
  const needsUser = isRow(rule) ? rule.needsLogin : !rule.audience.anonymous;
  const doubts: Doubt[] = [];
  const doubt = (node: AnyNode, message: string): void =>
    void doubts.push({ node, message: `${text.slice(node.start, node.end)} ${message}` });

  function inspect(node: AnyNode, present: readonly string[]): void {
    const name =
      node.type === "CallExpression" &&
      pathOf(node.callee) === "req.param" &&
      pathOf(node)?.slice("req.params.".length);
    if (name && !params.includes(name)) {
      doubt(
        node,
        `may come from the body or the query, since the path has no :${name}. Read req.body or req.query as the handler does.`,
      );
    }
    const { how = "", operands: [left, right] = [] } = comparisonIn(node) ?? {};
    if (!left || !right) return;
    const mayBeMissing = (operand: AnyNode): boolean => {
      const path = pathOf(operand) ?? "";
      // Without `?.`, an anonymous caller makes it throw.
      const isId =
        path === `user.${idField}` && (needsUser || !text.slice(operand.start, operand.end).includes("?."));
      return (
        /^(?:req|user|item)\./.test(path) && !isId && !ALWAYS_THERE.test(path) && !present.includes(path)
      );
    };
    const isExact = how.length === 3 || how === "search";
    if (how !== "search" && mayBeMissing(left) && mayBeMissing(right))
      doubt(
        node,
        "may compare two missing values. Test first that one of them is there, or use same(a, b) for ids.",
      );
    else if (
      isExact &&
      ((isFromUrl(left) && mayNotBeText(right)) || (isFromUrl(right) && mayNotBeText(left)))
    )
      doubt(
        node,
        "may compare text from the request with a value of another type, which never equals it. Use same(a, b) for ids, or convert one side.",
      );
  }

  function walk(node: AnyNode, present: readonly string[]): void {
    const given = (test: AnyNode, result: boolean): string[] => [...present, ...provenBy(test, result)];
    inspect(node, present);
    if (node.type === "LogicalExpression" && node.operator !== "??") {
      walk(node.left, present);
      walk(node.right, given(node.left, node.operator === "&&"));
    } else if (node.type === "ConditionalExpression") {
      walk(node.test, present);
      walk(node.consequent, given(node.test, true));
      walk(node.alternate, given(node.test, false));
    } else for (const child of childrenOf(node)) walk(child, present);
  }

  walk(
    root,
    params.map((name) => `req.params.${name}`),
  );
  return doubts;
}
