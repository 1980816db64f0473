import type { Check } from "../core/exchange.js";
import type { Verdict } from "../core/verdict.js";
import { asUser } from "../policy/as-user.js";
import { narrowingOf } from "../roles/narrowed-user.js";
import { after } from "../support/eventually.js";

/**
 * A key with fewer roles than its owner passes only where the owner would too. Otherwise, leaving out a role
 * such as "suspended" would get it past a deny rule.
 */
export function alsoAsOwner(check: Check): Check {
  return (exchange) => {
    const narrowing = narrowingOf(exchange.user);
    if (!narrowing) return check(exchange);
    const asOwner = asUser(exchange, narrowing.owner, check);
    return after<Verdict, Verdict>(asOwner, (verdict) => (verdict.allowed ? check(exchange) : verdict));
  };
}
