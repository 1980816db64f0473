import type { AnyNode } from "acorn";
import { CLI_LIMITS, LIMITS } from "../../core/limits.js";
import { childrenOf, conditionOf, isName, nodesOf } from "../../inspection/rules/condition-text.js";
import { ANONYMOUS, resultsOf } from "../../inspection/rules/outcomes.js";
import { audienceRoles, RuleSet } from "../../inspection/rules/rule-set.js";
import { type AnyRule, isRow } from "../../inspection/rules/rules.js";
import { itemsOf, scalarOf } from "../../policy/cells.js";
import type { Policy } from "../../policy/policy.js";
import { type Place, Problem, type Value } from "../../policy/source/document.js";
import type { ResourceRule } from "../../resources/rule.js";
import { doubtfulComparisons } from "./comparisons.js";
import { deadRules } from "./dead-rules.js";
import { unknownRoles } from "./unknown-roles.js";

const valueAt = (map: Value, ...keys: string[]): Value | undefined =>
  map.kind === "map" ? map.entries.find(({ key }) => keys.includes(key))?.value : undefined;

/** The first `user.x` that an anonymous caller's request can reach. */
export function unguardedRead(rule: AnyRule | ResourceRule, { access }: RuleSet): AnyNode | undefined {
  const condition = conditionOf(rule);
  const mayGive = (root: AnyNode, wanted: boolean): boolean =>
    resultsOf(
      { ...condition, root: root as typeof condition.root },
      ANONYMOUS,
      access,
      "resource" in rule,
    ).includes(wanted);
  function reached(node: AnyNode): AnyNode[] {
    if (
      node.type === "LogicalExpression" &&
      node.operator !== "??" &&
      !mayGive(node.left, node.operator === "&&")
    )
      return [node.left];
    if (node.type !== "ConditionalExpression") return childrenOf(node);
    const { test, consequent, alternate } = node;
    return [test, ...(mayGive(test, true) ? [consequent] : []), ...(mayGive(test, false) ? [alternate] : [])];
  }
  const isRead = (node: AnyNode): boolean =>
    node.type === "MemberExpression" && isName(node.object, "user") && !node.optional;
  function find(node: AnyNode): AnyNode | undefined {
    if (isRead(node)) return node;
    if (node.type !== "ArrowFunctionExpression") return reached(node).map(find).find(Boolean);
    // Its parameters may hide the user, and its parts cannot be run alone.
    return node.params.some((param) => isName(param, "user")) ? undefined : nodesOf(node).find(isRead);
  }
  return condition.names.has("user") ? find(condition.root) : undefined;
}

/** What loads, but is unlikely to be what its author meant. `isWhole` is false for a file with errors. */
export function warningsAbout(policy: Policy, root: Value, isWhole: boolean, idField: string): Problem[] {
  const deadline = Date.now() + CLI_LIMITS.checkMs;
  const isLate = (): boolean => Date.now() > deadline;
  const set = new RuleSet(policy);
  const [whyDead, whyUnknown] = [deadRules(set, isWhole, isLate), unknownRoles(set)];
  const routes = valueAt(root, "routes");
  const warnings: Problem[] = [];
  const warn = (place: Place, message: string | undefined): void => {
    if (message && warnings.length < LIMITS.ruleFileProblems) warnings.push(new Problem(place, message));
  };

  for (const rule of set.rules) {
    const value = (routes?.kind === "list" && routes.items[rule.position]) || root;
    // Each rule is compared with the others on its path, which may be all of them.
    if (isLate() || warnings.length >= LIMITS.ruleFileProblems) {
      warnings.push(
        new Problem(
          value,
          "The rules from here on were not searched for likely mistakes: there is too much to look at or to list.",
        ),
      );
      break;
    }
    const cell = (value.kind === "list" ? value.items.at(-1) : valueAt(value, "when")) ?? value;
    const inCondition = ({ start }: AnyNode): Place =>
      cell.kind === "scalar" && cell.indent !== undefined
        ? { ...cell, column: cell.column + cell.indent + start }
        : cell;
    const { root: expression, text, names, calls } = conditionOf(rule);

    warn(value, whyDead(rule));

    const who = valueAt(value, "allow", "deny") ?? value;
    const roles = new Set(audienceRoles(rule));
    for (const item of itemsOf(who)) {
      const role = String(scalarOf(item));
      if (roles.delete(role)) warn(item, whyUnknown(role));
    }
    for (const {
      node,
      name,
      args: [role],
    } of calls) {
      if (name === "hasRole" && role !== undefined) warn(inCondition(node), whyUnknown(role));
    }

    const read = (isRow(rule) ? !rule.needsLogin : rule.audience.anonymous) && unguardedRead(rule, set);
    if (read) {
      const fix = isRow(rule) ? "Put true (loggedIn) before the condition" : `Name "authenticated" or a role`;
      const message = `${text.slice(read.start, read.end)} throws for an anonymous caller, since this ${isRow(rule) ? "row" : "rule"} needs no login. ${fix}, or test for a user first.`;
      warn(inCondition(read), message);
    }

    const item = names.has("item") && !rule.loader && unboundItem(expression);
    if (item) warn(inCondition(item), `There is no item here, since the rule has no loader. Name one.`);

    for (const { node, message } of doubtfulComparisons(rule, idField)) warn(inCondition(node), message);
  }
  return warnings;
}

function unboundItem(root: AnyNode): AnyNode | undefined {
  const nodes = nodesOf(root);
  const isParameter = nodes.some(
    (node) =>
      node.type === "ArrowFunctionExpression" &&
      node.params.flatMap(nodesOf).some((one) => isName(one, "item")),
  );
  return isParameter ? undefined : nodes.find((node) => isName(node, "item"));
}
