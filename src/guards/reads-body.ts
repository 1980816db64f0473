import type { Policy } from "../policy/policy.js";
import { remember } from "../support/remember.js";
import { type Guard, partsOf } from "./guard.js";

const verdicts = new WeakMap<Policy, boolean>();

/** A condition that reaches the body in a way that this misses finds it unread, and so admits nobody. */
function rulesReadBody({ rows, objectRules }: Policy): boolean {
  return (
    (rows?.all.some(({ params }) => params) ?? false) ||
    [...(rows?.all ?? []), ...(objectRules?.all ?? [])].some(({ conditionText = "" }) =>
      /body|\bparam\b/.test(conditionText),
    )
  );
}

/** Whether the guard may look for a field in the request's body. */
export function readsBody(guard: Guard): boolean {
  return partsOf(guard).some(({ name, shape }) => {
    if (shape.kind === "rules")
      return remember(verdicts, shape.policy.current, () => rulesReadBody(shape.policy.current));
    return (
      name === "login" ||
      shape.kind === "ifParam" ||
      (shape.kind === "restriction" && Boolean(shape.readsBody || shape.params?.length))
    );
  });
}
