import type { Check, Exchange, Identity } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import { UNREADABLE_ROLE } from "../core/roles.js";
import { asksForLogin, forbidden, type Verdict } from "../core/verdict.js";
import { baseName, rolesIn } from "../policy/misspelt-roles.js";
import type { Access } from "../roles/access.js";
import { roleSpellings } from "../roles/hierarchy.js";
import { nearMisses } from "../roles/near-misses.js";
import { after } from "../support/eventually.js";
import { RecentMap } from "../support/recent-map.js";
import type { Warn, WarnOnce } from "../support/warnings.js";

const OWES = Symbol.for("cansec.owesSecondFactor");
const REFUSAL = forbidden("second-factor-required");

const describeSlip = (name: string, meant: string): string =>
  `"secondFactorRoles" names ${JSON.stringify(name)}, so those who hold ${JSON.stringify(meant)} need no second factor. Correct the name, or list it in "roles" if it is right.`;

/** The option `secondFactorRoles`. A holder of such a role is nobody until they have used a second factor. */
export class SecondFactorRoles {
  private readonly roles: ReadonlySet<string>;
  private readonly answers = new RecentMap<boolean>(LIMITS.cachedTokens);

  constructor(
    roles: readonly string[],
    private readonly access: Access,
    private readonly warnOnce: WarnOnce,
  ) {
    this.roles = new Set(roles);
  }

  /** For start-up: warns of each name that is a near miss of a role in `roles` or `permissions`. */
  checkNames(warn: Warn): void {
    if (this.roles.size === 0) return;
    const meantBy = nearMisses(rolesIn(this.access.definitions), []);
    for (const name of new Set([...this.roles].map(baseName))) {
      const meant = meantBy(name);
      if (meant !== undefined) warn(describeSlip(name, meant));
    }
  }

  /** The user's roles must be in memory. `admin` covers `admin@orgs/1`. */
  isOwedBy({ user, authenticated }: Identity): boolean {
    if (this.roles.size === 0 || authenticated?.login.mfa) return false;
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
          OWES in exchange.request && asksForLogin(verdict) && !verdict.location ? REFUSAL : verdict,
      );
    };
  }

  private areAmong(held: readonly string[]): boolean {
    return held.some((role) => {
      const answer = this.answers.get(role) ?? this.covers(role);
      this.answers.set(role, answer);
      return answer;
    });
  }

  private covers(role: string): boolean {
    const name = baseName(role);
    if (
      role === UNREADABLE_ROLE ||
      this.roles.has(name) ||
      roleSpellings(role).some((one) => this.roles.has(one))
    )
      return true;
    // Roles need not be defined anywhere, so a slip may show only once someone holds the role that was meant.
    const defined = rolesIn(this.access.definitions);
    const slip = [...this.roles].find((one) => !defined.includes(one) && nearMisses([name], [])(one));
    if (slip !== undefined && !defined.includes(name))
      this.warnOnce("second-factor-role", describeSlip(slip, name));
    return false;
  }

  private takeOff(exchange: Exchange): boolean {
    const { identity, request } = exchange;
    if (!identity || !this.isOwedBy(identity)) return false;
    exchange.identity = undefined;
    return Reflect.set(request, OWES, true);
  }
}
