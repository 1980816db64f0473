import type { AnyNode } from "acorn";
import { isObject } from "../support/fields.js";

export function childrenOf(node: AnyNode): AnyNode[] {
  // The name after a dot, or before a colon, is no variable.
  if (node.type === "MemberExpression" && !node.computed) return [node.object];
  if (node.type === "Property" && !node.computed) return [node.value];
  return Object.values(node)
    .flat()
    .filter((child): child is AnyNode => isObject(child) && typeof child.type === "string");
}

export function nodesOf(root: AnyNode): AnyNode[] {
  const nodes = [root];
  for (const node of nodes) nodes.push(...childrenOf(node));
  return nodes;
}

/** The variables in an expression that none of its own arrow functions declares. */
export function freeVariables(node: AnyNode): (AnyNode & { type: "Identifier" })[] {
  if (node.type === "Identifier") return [node];
  if (node.type !== "ArrowFunctionExpression") return childrenOf(node).flatMap(freeVariables);
  const declared = node.params.flatMap(freeVariables).map(({ name }) => name);
  return freeVariables(node.body).filter(({ name }) => !declared.includes(name));
}
