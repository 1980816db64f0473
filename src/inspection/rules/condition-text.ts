import type { AnyNode, Expression } from "acorn";
import { LRUCache } from "lru-cache";
import { childrenOf, nodesOf } from "../../conditions/syntax-tree.js";
import { constantText, parseCondition } from "../../conditions/vetting.js";
import { CLI_LIMITS } from "../../core/limits.js";

// What a condition's text shows without running it.

export { childrenOf, nodesOf };

export const namesIn = (root: AnyNode): Set<string> =>
  new Set(nodesOf(root).flatMap((node) => (node.type === "Identifier" ? node.name : [])));

export const isName = (node: AnyNode, ...names: string[]): boolean =>
  node.type === "Identifier" && names.includes(node.name);

/** `["user", "org", "id"]` for `user.org?.id`, and nothing for any other expression. */
export function chainOf(node: AnyNode): string[] | undefined {
  if (node.type === "Identifier") return [node.name];
  if (node.type === "ChainExpression") return chainOf(node.expression);
  if (node.type !== "MemberExpression") return undefined;
  const { object, property, computed } = node;
  const [head, key] = [chainOf(object), computed ? constantText(property) : chainOf(property)?.[0]];
  return head && key !== undefined ? [...head, key] : undefined;
}

/** A call of `hasRole` or `can`. */
export interface RoleCall {
  readonly node: AnyNode;
  readonly name: string;
  /** `undefined` stands for one that the text does not give. */
  readonly args: readonly (string | undefined)[];
}

export function asRoleCall(node: AnyNode): RoleCall | undefined {
  if (node.type !== "CallExpression" || !isName(node.callee, "hasRole", "can")) return undefined;
  return { node, name: chainOf(node.callee)?.[0] ?? "", args: node.arguments.map(constantText) };
}

export interface ConditionText {
  readonly text: string;
  readonly root: Expression;
  readonly names: ReadonlySet<string>;
  readonly calls: readonly RoleCall[];
}

function parse(text: string): ConditionText {
  const root = parseCondition(text);
  const nodes = nodesOf(root);
  const calls = nodes.flatMap((node) => asRoleCall(node) ?? []);
  const callees = new Set(calls.flatMap(({ node }) => childrenOf(node)[0] ?? []));
  // Passed on, as in `list.some(hasRole)`, it may be asked anything.
  const passed = nodes.filter((node) => isName(node, "hasRole", "can") && !callees.has(node));
  calls.push(...passed.map((node) => ({ node, name: chainOf(node)?.[0] ?? "", args: [undefined] })));
  return { text, root, names: namesIn(root), calls };
}

const parsed = new LRUCache<string, ConditionText>({
  maxSize: CLI_LIMITS.parsedConditionLength,
  sizeCalculation: ({ text }) => text.length,
  memoMethod: parse,
});

/** Takes a condition that compiles. */
export const conditionOf = ({
  conditionText = "true",
}: {
  conditionText: string | undefined;
}): ConditionText => parsed.memo(conditionText);

const LAYOUT = new Set(["start", "end", "raw"]);

/** Whether two conditions differ in nothing but spaces, brackets, quotes and comments. */
export function isSameCondition(one: ConditionText, other: ConditionText): boolean {
  const spell = ({ root }: ConditionText): string =>
    JSON.stringify(root, (key, value) =>
      LAYOUT.has(key) ? undefined : typeof value === "bigint" || value === Infinity ? [String(value)] : value,
    );
  return one === other || spell(one) === spell(other);
}

/** The roles that a condition asks about by name. */
export const rolesAskedBy = ({ calls }: ConditionText): string[] =>
  calls.flatMap(({ name, args: [role] }) => (name === "hasRole" && role !== undefined ? role : []));
