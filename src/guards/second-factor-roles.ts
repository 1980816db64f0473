import type { Check, Exchange, Identity } from "../core/exchange.js";
import { UNREADABLE_ROLE } from "../core/roles.js";
import { parseScopedRole } from "../core/scopes.js";
import { forbidden, type Verdict } from "../core/verdict.js";
import type { Access } from "../roles/access.js";
import { after } from "../support/eventually.js";

const OWES = Symbol.for("cansec.owesSecondFactor");
const REFUSAL = forbidden("second-factor-required");

/** The option `secondFactorRoles`. A holder of such a role is nobody until they have used a second factor. */
export class SecondFactorRoles {
  private readonly roles: ReadonlySet<string>;

  constructor(
    roles: readonly string[],
    private readonly access: Access,
  ) {
    this.roles = new Set(roles);
  }

  /** The user's roles must be in memory. `admin` covers `admin@orgs/1`. */
  isOwedBy({ user, proof }: Identity): boolean {
    if (this.roles.size === 0 || proof?.login.mfa) return false;
    return this.areAmong(this.access.rolesOf(user));
  }

  /** For a tool that has a user's own roles, and no login. */
  areHeldWith(ownRoles: readonly string[]): boolean {
    return this.roles.size > 0 && this.areAmong(this.access.hierarchy.expand(ownRoles));
  }

  /** For a Check that finds the user. `validate` goes on as anonymous, so that the user can reach the pages that set a factor up. */
  after(check: Check, goesOn: boolean): Check {
    if (this.roles.size === 0) return check;
    return (exchange) =>
      after(check(exchange), (verdict) => (this.takeOff(exchange) && !goesOn ? REFUSAL : verdict));
  }

  /** For a guard. Its 401 would send the user to log in again, which would not help. */
  before(check: Check): Check {
    if (this.roles.size === 0) return check;
    return (exchange) => {
      this.takeOff(exchange);
      return after(
        check(exchange),
        (verdict): Verdict =>
          !verdict.allowed &&
          verdict.reason === "unauthenticated" &&
          !verdict.location &&
          OWES in exchange.request
            ? REFUSAL
            : verdict,
      );
    };
  }

  private areAmong(held: readonly string[]): boolean {
    return held.some(
      (role) =>
        role === UNREADABLE_ROLE ||
        this.roles.has(role) ||
        this.roles.has(parseScopedRole(role)?.name ?? role),
    );
  }

  private takeOff(exchange: Exchange): boolean {
    const { identity, request } = exchange;
    if (!identity || !this.isOwedBy(identity)) return false;
    exchange.identity = undefined;
    return Reflect.set(request, OWES, true);
  }
}
