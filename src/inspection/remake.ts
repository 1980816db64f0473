import { NOT_APPLICABLE } from "../core/verdict.js";
import { createCombinators, onlyIfParam } from "../guards/combinators.js";
import { isExempt } from "../guards/exemption.js";
import { type Guard, guardOf, type Recipe, withGuard } from "../guards/guard.js";
import { createGuards } from "../guards/guards.js";
import { decide } from "../policy/decide.js";
import type { Access } from "../roles/access.js";

const asMiddleware = (guard: Guard): object => withGuard(() => {}, guard);

export function remake(name: string, { settings, args }: Recipe): Guard {
  const made = Reflect.get(
    createGuards(settings, (one) => one),
    name,
  );
  return typeof made === "function" ? made(...args) : made;
}

/** The same guard under another role model, so that a tool can try a change and leave the app's own untouched. */
export function guardUnder(guard: Guard, viewOf: (access: Access) => Access): Guard {
  const { name, shape } = guard;
  switch (shape.kind) {
    case "restriction": {
      if (!shape.recipe) return guard;
      const { settings, args } = shape.recipe;
      return remake(name, { settings: { ...settings, access: viewOf(settings.access) }, args });
    }
    case "rules": {
      const policy = { ...shape.policy.current, access: viewOf(shape.policy.current.access) };
      return { ...guard, check: (exchange) => decide(policy, exchange) };
    }
    case "anyOf":
    case "allOf": {
      const parts = shape.parts.map((part) => asMiddleware(guardUnder(part, viewOf)));
      return guardOf(createCombinators(asMiddleware)[shape.kind](parts)) as Guard;
    }
    case "ifParam":
      return onlyIfParam((one: Guard) => one, ...shape.test)(guardUnder(shape.guard, viewOf));
    case "unless": {
      const { check } = guardUnder(shape.guard, viewOf);
      return {
        ...guard,
        check: (exchange) => (isExempt(shape.exemption, exchange) ? NOT_APPLICABLE : check(exchange)),
      };
    }
    default:
      return guard;
  }
}
