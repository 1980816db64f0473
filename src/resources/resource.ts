import { CansecError } from "../core/errors.js";
import type { Filter } from "../core/filter.js";
import { and, not, or } from "../core/formula.js";
import type { Access, ResourceRules } from "../roles/access.js";
import type { Fields } from "../support/fields.js";
import { Field, type Where } from "./field-tests.js";
import { type FieldPath, PermittedFields } from "./fields.js";
import { watchForMisspeltFields } from "./misspelt-fields.js";
import { type ActionRules, byAction, NO_RULES, type ResourceRule } from "./rule.js";
import { naming, recordsUnder } from "./rule-filter.js";
import { isItem, Subject } from "./subject.js";

const RECORD = new Field("");
const WHOLE_RECORD = [[]];

interface Paths {
  readonly allowed: readonly FieldPath[];
  readonly denied: readonly FieldPath[];
}

/** What is denied to anonymous callers stays so, unless the key's roles give it. */
function united(own: Paths, anyones: Paths): Paths {
  const isGiven = (path: FieldPath): boolean =>
    own.allowed.some((given) => given.every((name, at) => name === path[at]));
  return {
    allowed: [...own.allowed, ...anyones.allowed],
    denied: [...own.denied, ...anyones.denied.filter((path) => !isGiven(path))],
  };
}

/** Where no filter can be made, nothing is known of every record. */
function unlessInexact(where: () => Where, otherwise: boolean): Where {
  try {
    return where();
  } catch (error) {
    if (error instanceof CansecError && error.code === "CANSEC_BAD_FILTER") return otherwise;
    throw error;
  }
}

/** The rules on one resource. `can`, the guard, `pick` and `filter` all ask here. */
export class Resource implements ResourceRules {
  readonly actions: ReadonlyMap<string, ActionRules>;
  private readonly watchFields: (item: Fields) => void;

  constructor(
    readonly name: string,
    readonly rules: readonly ResourceRule[],
  ) {
    this.actions = byAction(rules);
    this.watchFields = watchForMisspeltFields(rules);
  }

  /** One that has no rules is judged by the grants alone. */
  static in(access: Access, name: string): Resource {
    return (access.definitions.resources.get(name) as Resource | undefined) ?? new Resource(name, []);
  }

  rulesFor(action: string): ActionRules {
    return this.actions.get(action) ?? this.actions.get("*") ?? NO_RULES;
  }

  allows(access: Access, user: unknown, held: readonly string[], action: string, item: unknown): boolean {
    const record = isItem(item) ? item : undefined;
    const subject = new Subject(access, user, held, record);
    if (record ? this.allowsRecord(subject, action) : this.allowsEvery(subject, action)) return true;
    return subject.anonymous !== undefined && this.allows(access, undefined, [], action, item);
  }

  /** The fields that the user may act on: of this record or, with none, of every record. */
  fieldsOf(access: Access, user: unknown, action: string, item: unknown): PermittedFields | undefined {
    const record = isItem(item) ? item : undefined;
    if (record) this.watchFields(record);
    const subject = new Subject(access, user, access.rolesOf(user), record);
    const own = this.pathsOf(subject, action, record !== undefined);
    const anyones = subject.anonymous && this.pathsOf(subject.anonymous, action, record !== undefined);
    const paths = own && anyones ? united(own, anyones) : (own ?? anyones);
    return paths && new PermittedFields(paths.allowed, paths.denied);
  }

  /** False only where no record could be permitted, whatever the conditions say. */
  mayAllowSome(access: Access, user: unknown, action: string): boolean {
    const subject = new Subject(access, user, access.rolesOf(user));
    return (
      this.rulesFor(action).allows.some(
        (rule) => subject.mayBeNamedBy(rule) || subject.anonymous?.mayBeNamedBy(rule),
      ) || access.grants(subject.held, action, this.name)
    );
  }

  filter(access: Access, user: unknown, action: string): Filter {
    const where = this.where(new Subject(access, user, access.rolesOf(user)), action, RECORD);
    if (typeof where === "boolean") return { kind: where ? "all" : "none" };
    return { kind: "condition", condition: where };
  }

  /** The records to which a rule applies. If that cannot be told, all for a deny and none for an allow. */
  recordsKnownUnder(rule: ResourceRule, subject: Subject): Where {
    return unlessInexact(() => this.recordsUnder(rule, subject, RECORD), rule.denies);
  }

  private allowsRecord(subject: Subject, action: string): boolean {
    const { allows, denies } = this.rulesFor(action);
    for (const rule of denies) if (subject.isUnder(rule)) return false;
    for (const rule of allows) if (subject.isUnder(rule)) return true;
    return subject.access.grants(subject.held, action, this.name);
  }

  private allowsEvery(subject: Subject, action: string): boolean {
    const under = (rule: ResourceRule): Where => this.recordsKnownUnder(rule, subject);
    return unlessInexact(() => this.combine(subject, action, under), false) === true;
  }

  private pathsOf(subject: Subject, action: string, hasRecord: boolean): Paths | undefined {
    if (!(hasRecord ? this.allowsRecord(subject, action) : this.allowsEvery(subject, action)))
      return undefined;
    const counts = (rule: ResourceRule): boolean => {
      if (hasRecord) return subject.isUnder(rule);
      const where = this.recordsKnownUnder(rule, subject);
      return rule.denies ? where !== false : where === true;
    };
    const { allows, fieldDenies } = this.rulesFor(action);
    const namedBy = (rules: readonly ResourceRule[]) =>
      rules.filter(counts).flatMap(({ fields = WHOLE_RECORD }) => fields);
    const isWhole =
      allows.every(({ fields }) => !fields) || subject.access.grants(subject.held, action, this.name);
    return { allowed: isWhole ? WHOLE_RECORD : namedBy(allows), denied: namedBy(fieldDenies) };
  }

  private where(subject: Subject, action: string, record: Field): Where {
    const own = this.combine(subject, action, (rule) => this.recordsUnder(rule, subject, record));
    return subject.anonymous ? or([own, this.where(subject.anonymous, action, record)]) : own;
  }

  private combine({ access, held }: Subject, action: string, under: (rule: ResourceRule) => Where): Where {
    const { allows, denies } = this.rulesFor(action);
    return naming(`the rules of "${this.name}"`, () => {
      const allowed = access.grants(held, action, this.name) || or(allows.map(under));
      return allowed && and([allowed, ...denies.map((rule) => not(under(rule)))]);
    });
  }

  private recordsUnder(rule: ResourceRule, subject: Subject, record: Field): Where {
    return recordsUnder(rule, subject, record, (action, name, item) => {
      const { access, user, held } = subject;
      if (!item || !access.definitions.resources.has(name)) return access.allows(user, held, action, name);
      return Resource.in(access, name).where(subject, action, item);
    });
  }
}

/** Every rule on a resource, or those that one file has. */
export const resourceRulesOf = (access: Access, file?: string): ResourceRule[] =>
  [...access.definitions.resources.keys()]
    .flatMap((name) => Resource.in(access, name).rules)
    .filter(({ place }) => file === undefined || place.file === file);
