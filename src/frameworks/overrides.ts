import type { Captures, Inputs } from "../core/exchange.js";
import { firstValue, ruleParams } from "../core/inputs.js";
import type { Fields } from "../support/fields.js";

/** Gives an object other values for a while. Returns the function that puts its own back. */
export function override(target: object, values: Fields): () => void {
  const own = Object.keys(values).map(
    (name) => [name, Object.getOwnPropertyDescriptor(target, name)] as const,
  );
  for (const [name, value] of Object.entries(values)) {
    Object.defineProperty(target, name, { value, writable: true, configurable: true, enumerable: true });
  }
  return () => {
    for (const [name, descriptor] of own) {
      if (descriptor) Object.defineProperty(target, name, descriptor);
      else Reflect.deleteProperty(target, name);
    }
  };
}

/** Gives a request the rule's `params` and `param()`. */
export function overrideParams(
  request: object,
  { params, query, body }: Inputs,
  captures: Captures,
): () => void {
  const inputs: Inputs = { params, query, body, hasUnreadBody: () => false };
  return override(request, {
    params: ruleParams(inputs, captures),
    param: (name: string, fallback?: unknown) => firstValue(inputs, captures, name) ?? fallback,
  });
}

/** Calls `onAnswer` when one of these methods is used to answer. They may send their first byte much later. */
export function watchAnswers(response: object, methods: readonly string[], onAnswer: () => void): () => void {
  const watched: Fields = {};
  for (const name of methods) {
    const method: unknown = Reflect.get(response, name);
    if (typeof method !== "function") continue;
    // Named first, for the reason given in `beforeHeaders`.
    const watching = (...args: unknown[]): unknown => {
      // With a callback, `render` only makes a string.
      if (name !== "render" || typeof args.at(-1) !== "function") onAnswer();
      return method.apply(response, args);
    };
    watched[name] = watching;
  }
  return override(response, watched);
}
