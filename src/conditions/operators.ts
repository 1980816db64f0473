import { LIMITS } from "../core/limits.js";
import { payForValue, toText } from "./costs.js";
import { refuseOtherCase } from "./other-case.js";
import { hasField, isRecord } from "./plain-form.js";
import type { Scope } from "./scope.js";
import { allowedKey, screen } from "./values.js";

// The operands are typed as numbers only to satisfy the compiler: each operator coerces as JavaScript does.
type Operator = (left: number, right: number) => unknown;
export type Binary = (scope: Scope, left: unknown, right: unknown) => unknown;

function coercing(operator: Operator): Binary {
  return (scope, left, right) => {
    payForValue(scope, left);
    payForValue(scope, right);
    return screen(operator(left as number, right as number));
  };
}

/** One `**` or shift of BigInts can take minutes, so its size is checked before and not after. */
function growing(operator: Operator): Binary {
  return coercing((left, right: unknown) => {
    if (typeof right === "bigint" && Math.abs(Number(right)) > LIMITS.bigIntBits) {
      throw new RangeError(`a BigInt has more than ${LIMITS.bigIntBits} bits`);
    }
    return operator(left, right as number);
  });
}

const CHARACTERS_COMPARED_A_STEP = 256;

function areIdentical(scope: Scope, left: unknown, right: unknown): boolean {
  if (typeof left === "string" && typeof right === "string" && left.length === right.length)
    scope.spend(left.length / CHARACTERS_COMPARED_A_STEP);
  return left === right;
}

export const BINARY_OPERATORS: Readonly<Record<string, Binary>> = {
  "===": areIdentical,
  "!==": (scope, left, right) => !areIdentical(scope, left, right),
  // biome-ignore lint/suspicious/noDoubleEquals: this is the condition's own operator
  "==": coercing((left, right) => left == right),
  // biome-ignore lint/suspicious/noDoubleEquals: this is the condition's own operator
  "!=": coercing((left, right) => left != right),
  "<": coercing((left, right) => left < right),
  "<=": coercing((left, right) => left <= right),
  ">": coercing((left, right) => left > right),
  ">=": coercing((left, right) => left >= right),
  "+": coercing((left, right) => left + right),
  "-": coercing((left, right) => left - right),
  "*": coercing((left, right) => left * right),
  "/": coercing((left, right) => left / right),
  "%": coercing((left, right) => left % right),
  "&": coercing((left, right) => left & right),
  "|": coercing((left, right) => left | right),
  "^": coercing((left, right) => left ^ right),
  ">>>": coercing((left, right) => left >>> right),
  ">>": growing((left, right) => left >> right),
  "<<": growing((left, right) => left << right),
  "**": growing((left, right) => left ** right),
  in(scope, left, right) {
    const key = allowedKey(toText(scope, left));
    refuseOtherCase(right, key);
    if (isRecord(right)) return hasField(right, key);
    // `req.query.action in user.rights` must not find `toString`.
    return key in (right as object) && (!(key in Object.prototype) || Object.hasOwn(right as object, key));
  },
};

type Unary = (scope: Scope, operand: unknown) => unknown;

function numeric(operator: (operand: number) => unknown): Unary {
  return (scope, operand) => {
    payForValue(scope, operand);
    return operator(operand as number);
  };
}

export const UNARY_OPERATORS: Readonly<Record<string, Unary>> = {
  "!": (_scope, operand) => !operand,
  typeof: (_scope, operand) => typeof operand,
  void: () => undefined,
  "-": numeric((operand) => -operand),
  "+": numeric((operand) => +operand),
  "~": numeric((operand) => ~operand),
};
