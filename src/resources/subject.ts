import { isError } from "../app-code/answers.js";
import type { Outcome } from "../conditions/condition.js";
import { isRecord } from "../conditions/plain-form.js";
import type { AccessRequest } from "../core/exchange.js";
import type { Budget, Rights, UserRights } from "../core/rights.js";
import type { Access } from "../roles/access.js";
import { narrowingOf } from "../roles/narrowed-user.js";
import { WantedRoles } from "../roles/wanted-roles.js";
import { isThenable } from "../support/eventually.js";
import { type Fields, isPlainObject } from "../support/fields.js";
import type { ResourceRule } from "./rule.js";
import { isLiteral } from "./shortcut.js";

const NONE = {};

/** A list, an id or a promise is no record. Judged as one, it would lack the fields that a deny looks for. */
export const isItem = (value: unknown): value is Fields =>
  isLiteral(value) || ((isPlainObject(value) || isRecord(value)) && !isThenable(value) && !isError(value));

/** A user and a record, as a rule's condition sees them. Scopes are filled in from the record. */
export class Subject implements Rights {
  readonly params = NONE;
  readonly user: unknown;
  /** For an API key that lists roles. No allow on a group is about it, but it may do what this caller may. */
  readonly anonymous: Subject | undefined;

  constructor(
    readonly access: Access,
    user: unknown,
    /** The user's roles, with all that they include. */
    readonly held: readonly string[],
    readonly item: Fields = NONE,
  ) {
    this.user = user || undefined;
    this.anonymous = narrowingOf(user) && new Subject(access, undefined, [], item);
  }

  /** These conditions cannot name `req`, so they read nothing of a request but the user. */
  get request(): AccessRequest {
    return this as unknown as AccessRequest;
  }

  of(_user: unknown, budget: Budget): UserRights {
    return {
      hasRole: (role) => new WantedRoles([role]).areAmong(this.held, this.item, budget, true),
      can: (action, resource, item) =>
        this.access.allows(this.user, this.held, action, resource, item, budget),
    };
  }

  isInGroup({ audience, denies }: ResourceRule): boolean {
    return this.user ? audience.authenticated && (denies || !this.anonymous) : audience.anonymous;
  }

  /** Whether a rule is about this user. A scope that cannot be filled in counts against them. */
  isNamedBy(rule: ResourceRule): boolean {
    if (this.isInGroup(rule)) return true;
    return (
      rule.roles.length > 0 &&
      (rule.audience.roles.areAmong(this.held, this.item, undefined, true) ?? rule.denies)
    );
  }

  /** Whether it may be for some record. With none, a scope that the user holds cannot be filled in. */
  mayBeNamedBy(rule: ResourceRule): boolean {
    return this.isInGroup(rule) || rule.audience.roles.areAmong(this.held, NONE) !== false;
  }

  outcomeOf(rule: ResourceRule): Outcome {
    return (
      rule.shortcut?.(this.user, this.item) ??
      rule.condition?.(this.request, NONE, this.item, this, true) ??
      true
    );
  }

  /** A condition that throws fails an allow and applies a deny. */
  isUnder(rule: ResourceRule): boolean {
    if (!this.isNamedBy(rule)) return false;
    const outcome = this.outcomeOf(rule);
    return rule.denies ? outcome !== false : outcome === true;
  }
}
