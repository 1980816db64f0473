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
import type { Trial } from "./judgement.js";
import type { RecordRead } from "./record-reads.js";
import type { ResourceRule } from "./rule.js";
import type { Reach } from "./scoped-grants.js";
import { isLiteral } from "./shortcut.js";
import { isUnselected } from "./unselected.js";

const NONE = {};

/** A list, an id or a promise is no record. Judged as one, it would lack the fields that a deny looks for. */
export const isItem = (value: unknown): value is Fields =>
  isLiteral(value) || ((isPlainObject(value) || isRecord(value)) && !isThenable(value) && !isError(value));

/** How a record that a body would leave came about. */
export interface Change {
  readonly original: Fields;
  /** Whether a rule with these reads cannot be judged on the result. */
  isUnknown(reads: readonly RecordRead[], denies: boolean): boolean;
}

const threw = (detail: string): Outcome => ({ reason: "condition-threw", detail });

/** A user and a record, as a rule's condition sees them. Scopes are filled in from the record. */
export class Subject implements Rights {
  readonly params = NONE;
  readonly user: unknown;
  /** For an API key that lists roles. No allow on a group is about it, but it may do what this caller may. */
  readonly anonymous: Subject | undefined;
  /** What the user's scoped grants reach, by resource and action. The records of one call share it. */
  reaches: Map<string, Reach> | undefined;

  constructor(
    readonly access: Access,
    user: unknown,
    /** The user's roles, with all that they include. */
    readonly held: readonly string[],
    readonly item: Fields = NONE,
    /** What the app has given for conditions to read as `context`. */
    readonly context?: unknown,
    readonly change?: Change,
  ) {
    this.user = user || undefined;
    this.anonymous = narrowingOf(user) && new Subject(access, undefined, [], item, context, change);
  }

  get hasRecord(): boolean {
    return this.item !== NONE;
  }

  /** The same user, with another record. */
  about(item: Fields | undefined, change?: Change): Subject {
    const subject = new Subject(this.access, this.user, this.held, item, this.context, change);
    this.reaches ??= new Map();
    subject.reaches = this.reaches;
    return subject;
  }

  /** These conditions cannot name `req`, so they read nothing of a request but the user and the context. */
  get request(): AccessRequest {
    return this as unknown as AccessRequest;
  }

  of(_user: unknown, budget: Budget): UserRights {
    return {
      hasRole: (role) => new WantedRoles([role]).areAmong(this.held, this.item, budget, true),
      can: (action, resource, item) =>
        this.access.allows(this.user, this.held, action, resource, item, budget, this.context),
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
    const record = this.change?.original ?? this.item;
    // A plain record does not know how it was selected, but a document within it does.
    const isPlain = isLiteral(record);
    for (const { path, scope } of rule.reads)
      if (scope === undefined && (!isPlain || path.length > 1) && isUnselected(record, path))
        return threw(`the record was selected without ${path.join(".")}`);
    return (
      rule.shortcut?.(this.user, this.item) ??
      rule.condition?.(this.request, NONE, this.item, this, true) ??
      true
    );
  }

  /** Gives nothing for a rule that is not about this user. */
  try(rule: ResourceRule): Trial | undefined {
    if (this.change?.isUnknown(rule.reads, rule.denies))
      return this.mayBeNamedBy(rule) ? { rule, outcome: threw("the result is not known") } : undefined;
    return this.isNamedBy(rule) ? { rule, outcome: this.outcomeOf(rule) } : undefined;
  }
}

/** A condition that throws fails an allow and applies a deny. */
export const applies = (trial: Trial | undefined): trial is Trial =>
  trial !== undefined && (trial.rule.denies ? trial.outcome !== false : trial.outcome === true);
