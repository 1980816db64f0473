import type { AnyNode } from "acorn";
import { staticKey } from "../conditions/vetting.js";
import { isSameId } from "../core/hex-ids.js";
import type { Fields } from "../support/fields.js";

// Most conditions compare a plain record's field with a like value, which needs no sandbox and no check for ambiguity.

/** The condition's answer, or `undefined` where only the full evaluator can tell. */
export type Shortcut = (user: unknown, item: unknown) => boolean | undefined;

type Operand = (user: unknown, item: unknown) => unknown;

const UNKNOWN = (): undefined => undefined;

/** An object literal or a parser's result, and no promise. It is quicker to ask than `isPlainObject`. */
export const isLiteral = (value: unknown): value is Fields =>
  typeof value === "object" &&
  value !== null &&
  value.constructor === Object &&
  (value as Fields).then === undefined;

function operandOf(node: AnyNode): Operand {
  if (node.type === "Literal") return () => node.value;
  if (node.type !== "MemberExpression" || node.object.type !== "Identifier") return UNKNOWN;
  const key = staticKey(node.property, node.computed);
  if (key === undefined) return UNKNOWN;
  if (node.object.name === "item") return (_user, item) => (isLiteral(item) ? item[key] : undefined);
  return node.object.name === "user" ? (user) => (isLiteral(user) ? user[key] : undefined) : UNKNOWN;
}

const differInCase = (a: unknown, b: unknown): boolean =>
  a !== b && typeof a === "string" && isSameId(a, b as string);

function equality(left: Operand, right: Operand, ifEqual: boolean): Shortcut {
  return (user, item) => {
    const a = left(user, item);
    const b = right(user, item);
    const areAlike =
      (typeof a === "string" && typeof b === "string") ||
      (typeof a === "number" && typeof b === "number") ||
      (typeof a === "boolean" && typeof b === "boolean");
    return areAlike && !differInCase(a, b) ? (a === b) === ifEqual : undefined;
  };
}

function sameId(left: Operand, right: Operand): Shortcut {
  return (user, item) => {
    const a = left(user, item);
    const b = right(user, item);
    const areAlike =
      (typeof a === "string" && typeof b === "string") || (Number.isFinite(a) && Number.isFinite(b));
    return areAlike && !differInCase(a, b) ? a === b && a !== "" : undefined;
  };
}

export function shortcutOf(node: AnyNode): Shortcut {
  if (node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "same") {
    const [left, right, more] = node.arguments.map(operandOf);
    return left && right && !more ? sameId(left, right) : UNKNOWN;
  }
  if (node.type === "BinaryExpression" && (node.operator === "===" || node.operator === "!=="))
    return equality(operandOf(node.left), operandOf(node.right), node.operator === "===");
  if (node.type !== "LogicalExpression" || node.operator === "??") return UNKNOWN;
  const [left, right, goesOn] = [shortcutOf(node.left), shortcutOf(node.right), node.operator === "&&"];
  return (user, item) => {
    const first = left(user, item);
    return first === goesOn ? right(user, item) : first;
  };
}
