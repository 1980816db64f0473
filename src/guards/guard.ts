import type { Check } from "../core/exchange.js";
import type { IdOf } from "../core/ids.js";
import type { Policy } from "../policy/policy.js";
import type { Access } from "../roles/access.js";
import type { Exemption } from "./exemption.js";

export interface GuardSettings {
  readonly idOf: IdOf;
  readonly access: Access;
  readonly selfParam: string;
  /** What `assertGuarded` would warn of is an error. */
  readonly strict?: boolean | undefined;
}

/** How a guard was made, so that the same one can be made for users of another shape. */
export interface Recipe {
  readonly settings: GuardSettings;
  readonly args: readonly unknown[];
}

/** What a guard is made of, for code that reads an app without sending it requests. */
export type Shape =
  /** It refuses no anonymous caller: `validate` and `setUnauthenticatedCode`. */
  | { readonly kind: "passive" }
  | { readonly kind: "open" }
  | {
      readonly kind: "restriction";
      readonly recipe?: Recipe;
      readonly readsBody?: boolean;
      readonly params?: readonly string[];
      readonly selfParam?: string | undefined;
    }
  | { readonly kind: "anyOf" | "allOf"; readonly parts: readonly Guard[] }
  | { readonly kind: "ifParam"; readonly guard: Guard; readonly test: readonly [name: string, text: string] }
  | { readonly kind: "unless"; readonly exemption: Exemption; readonly guard: Guard }
  | { readonly kind: "rules"; readonly policy: { readonly current: Policy } };

/** What stands behind each middleware that we make. */
export interface Guard {
  readonly name: string;
  readonly check: Check;
  readonly shape: Shape;
  /** It asks `userFrom` by itself, so no `validate` need run before it. */
  readonly findsUser?: boolean;
  /** It takes a user who has these roles for anonymous, unless their login used a second factor. */
  readonly asksSecondFactorOf?: (ownRoles: readonly string[]) => boolean;
}

/** Turns a Guard into one framework's middleware. */
export type Mount<Middleware> = (guard: Guard) => Middleware;

// Registered, so that one copy of the package can read another's middleware.
const GUARD = Symbol.for("cansec.guard");

export function withGuard<Middleware extends object>(middleware: Middleware, guard: Guard): Middleware {
  return Object.defineProperties(middleware, { name: { value: guard.name }, [GUARD]: { value: guard } });
}

export function guardOf(middleware: unknown): Guard | undefined {
  return typeof middleware === "function" ? Reflect.get(middleware, GUARD) : undefined;
}

/** The guard, and all that it is made of, in the order in which they run. */
export function partsOf(guard: Guard): Guard[] {
  const { shape } = guard;
  const inner = "parts" in shape ? shape.parts : "guard" in shape ? [shape.guard] : [];
  return [guard, ...inner.flatMap(partsOf)];
}
