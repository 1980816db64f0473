import type { ArrowFunctionExpression, Pattern } from "acorn";
import { LIMITS } from "../core/limits.js";
import { payForValue, toList } from "./costs.js";
import type { Evaluate, Scope } from "./scope.js";
import { ownCallback, read, screen } from "./values.js";
import { fault, staticKey, unsupported } from "./vetting.js";

/** Adds what a parameter binds to `locals`, in the order in which its names were declared. */
type Bind = (scope: Scope, value: unknown, locals: unknown[]) => void;

function compileParameter(node: Pattern, names: string[]): Bind {
  if (node.type === "Identifier") {
    names.push(node.name);
    return (_scope, value, locals) => void locals.push(value);
  }
  if (node.type === "ArrayPattern") {
    const binds = node.elements.map((element) => element && compileParameter(element, names));
    return (scope, value, locals) => {
      const entries = toList(scope, value);
      for (const [index, bind] of binds.entries()) bind?.(scope, screen(entries[index]), locals);
    };
  }
  if (node.type !== "ObjectPattern") throw unsupported(node);
  const fields = node.properties.map((property) => {
    const key = property.type === "Property" ? staticKey(property.key, property.computed) : undefined;
    if (key === undefined || property.type !== "Property") throw unsupported(property);
    return { key, bind: compileParameter(property.value, names) };
  });
  return (scope, value, locals) => {
    for (const { key, bind } of fields) bind(scope, read(value, key), locals);
  };
}

/** `compileBody` gets the names of the parameters. */
export function compileArrowFunction(
  node: ArrowFunctionExpression,
  compileBody: (names: readonly string[]) => Evaluate,
): Evaluate {
  if (node.async || node.body.type === "BlockStatement") {
    throw fault(node, "An arrow function needs an expression for its body, with no braces and no async.");
  }
  const names: string[] = [];
  const binds = node.params.map((parameter) => compileParameter(parameter, names));
  const body = compileBody(names);
  // The length of its text stands for the work of one call.
  const steps = 4 + (node.end - node.start) / 8;

  return (scope, outer) =>
    ownCallback((...args) => {
      scope.spend(steps + outer.length);
      if (++scope.callDepth > LIMITS.conditionCallDepth) throw new RangeError("its arrow functions recurse");
      const locals = [...outer];
      for (const [index, bind] of binds.entries()) bind(scope, screen(args[index]), locals);
      const result = body(scope, locals);
      scope.callDepth--;
      // The caller may join or flatten the results.
      payForValue(scope, result);
      return result;
    });
}
