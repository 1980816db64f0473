import { isObject, ownField } from "../support/fields.js";
import type { Captures, Inputs } from "./exchange.js";
import { isSameId } from "./hex-ids.js";

/** What `req.param(name)` gives a loader: a rule's capture, else the route's, the body's or the query's value. */
export function firstValue(inputs: Inputs, captures: Captures, name: string): unknown {
  return (
    ownField(captures, name) ??
    ownField(inputs.params, name) ??
    ownField(inputs.body, name) ??
    ownField(inputs.query, name)
  );
}

/** A rule's captures as `req.params`. The parameters of a mount point show through, but are not listed. */
export function ruleParams({ params }: Inputs, captures: Captures): Captures {
  return Object.keys(params).length > 0 ? Object.setPrototypeOf({ ...captures }, params) : { ...captures };
}

/** The values that a handler could take for `name`. A route parameter leaves it no choice. */
export function candidateValues(inputs: Inputs, name: string): unknown[] {
  const routed = ownField(inputs.params, name);
  if (routed !== undefined) return [routed];
  if (inputs.hasUnreadBody()) return [];
  return [ownField(inputs.body, name), ownField(inputs.query, name)].filter((value) => value !== undefined);
}

/** Whether any value under `name` has this text. Query parsers nest repeated values in lists and objects. */
export function carriesText(inputs: Inputs, name: string, text: string, captures?: Captures): boolean {
  const values = new Set(
    [captures, inputs.params, inputs.body, inputs.query].map((at) => ownField(at, name)),
  );
  for (const value of values) {
    if (!isObject(value)) {
      if (value !== undefined && isSameId(String(value), text)) return true;
    } else if (!ArrayBuffer.isView(value)) {
      for (const inner of Object.values(value)) values.add(inner);
    }
  }
  return false;
}
