import { METHODS } from "node:http";
import { CLI_LIMITS } from "../../core/limits.js";
import { listsMethod, USUAL_METHODS } from "../../core/methods.js";
import { conditionOf } from "../../inspection/rules/condition-text.js";
import { ANONYMOUS, type Caller } from "../../inspection/rules/outcomes.js";
import { baseName, isScoped } from "../../inspection/rules/role-names.js";
import { audienceRoles, type RuleSet } from "../../inspection/rules/rule-set.js";
import { type AnyRule, isAllow, isRow, loaderName, passingResult } from "../../inspection/rules/rules.js";
import { compilePattern } from "../../paths/pattern.js";
import type { ObjectRule } from "../../policy/object-rules.js";
import { Hierarchy } from "../../roles/hierarchy.js";
import { WantedRoles } from "../../roles/wanted-roles.js";
import { remember } from "../../support/remember.js";
import { Holders, RoleChanges } from "./role-changes.js";

/** Two files, with the question of who may do more under `to`. For losses they change places. */
export interface Comparison {
  readonly from: RuleSet;
  readonly to: RuleSet;
  readonly roles: RoleChanges;
}

/**
 * A request that `from` refuses and `to` admits was either stopped by a rule of `from`, or lacked what a rule of
 * `to` gives: an `allow`, or a row that `lifts` the deny-all. So every gain has one of these behind it.
 */
export interface Suspect {
  readonly kind: "stops" | "allows" | "lifts";
  readonly rule: AnyRule;
  readonly methods: readonly string[];
  readonly groups: readonly Group[];
  /** The other file has the same rule, and only the roles have changed. */
  readonly isKept: boolean;
}

/** Some of those whom a rule is about. Together its groups are all of them. */
export interface Group {
  /** What a user of the group holds. It is absent for anonymous callers. */
  readonly roles: readonly string[] | undefined;
  /** What is sure of them under each file. */
  readonly from: Caller;
  readonly to: Caller;
}

/** What a file amounts to where it has no object rules, or no deny-all. */
export const EVERYTHING: ObjectRule = {
  ...compilePattern("*"),
  path: "*",
  methods: ["*"],
  position: 0,
  place: { file: "", line: 0 },
  denies: false,
  audience: { names: ["*"], anonymous: true, authenticated: true, roles: new WantedRoles() },
  loader: undefined,
  condition: undefined,
  conditionText: undefined,
  isPersonal: false,
};

export const keyOf = (rule: AnyRule): string =>
  JSON.stringify([
    rule.path,
    rule.methods.toSorted(),
    loaderName(rule),
    rule.conditionText,
    isRow(rule)
      ? [rule.params, rule.needsLogin, rule.passesOn]
      : [rule.denies, rule.audience.names.toSorted()],
  ]);

/** The methods that the files tell apart. The last stands for all that neither names. */
export function methodsOf({ from, to }: Comparison): string[] {
  const named = new Set([
    ...USUAL_METHODS,
    ...[...from.rules, ...to.rules].flatMap(({ methods }) => methods),
  ]);
  named.delete("*");
  return [...named, ...["TRACE", ...METHODS].filter((method) => !named.has(method)).slice(0, 1)];
}

function rolesUnder({ access }: RuleSet): { holders: Holders; callerWith: (role?: string) => Caller } {
  const { inclusions } = access.definitions;
  const plain = [...inclusions].flatMap(([role, included]): [string, string[]][] =>
    isScoped(role) ? [] : [[role, included.filter((other) => !isScoped(other))]],
  );
  // A holder of a wider scope has no part in what is said of one narrow scope.
  const inScope = new Hierarchy(new Map(plain));
  return {
    holders: new Holders(inclusions),
    callerWith: (role) => ({
      user: { roles: role === undefined ? [] : (isScoped(role) ? inScope : access.hierarchy).expand([role]) },
      mayHoldMore: true,
    }),
  };
}

function groupsUnder({
  from,
  to,
  roles,
}: Comparison): (rule: AnyRule) => { groups: Group[]; hasNew: boolean } {
  const [before, after] = [rolesUnder(from), rolesUnder(to)];
  const groupOf = (role?: string): Group => ({
    roles: role === undefined ? [] : [role],
    from: before.callerWith(role),
    to: after.callerWith(role),
  });
  return (rule) => {
    const { anonymous, authenticated } = isRow(rule) ? EVERYTHING.audience : rule.audience;
    const groups: Group[] = anonymous ? [{ roles: undefined, from: ANONYMOUS, to: ANONYMOUS }] : [];
    if (authenticated) return { groups: [...groups, groupOf()], hasNew: false };
    const [own, other] = isAllow(rule) ? [after, before] : [before, after];
    const [ownPowers, otherPowers] = isAllow(rule)
      ? (["after", "before"] as const)
      : (["before", "after"] as const);
    const members = new Map<string, Group>();
    let hasNew = false;
    for (const role of audienceRoles(rule)) {
      const name = baseName(role);
      for (const [rank, holder] of [...own.holders.of(name)].entries()) {
        const isNew = !other.holders.of(name).has(holder);
        hasNew ||= isNew;
        // The role's own group takes in those who hold it under both files. They are listed for the reader.
        const member = holder + role.slice(name.length);
        if (isNew || rank <= CLI_LIMITS.exampleHints) remember(members, member, () => groupOf(member));
      }
      // As in `{ boss: [admin@orgs/1] }`.
      for (const [holder, powers] of isScoped(role) ? roles.moved : []) {
        const isNew = (held: string): boolean =>
          isScoped(held) && baseName(held) === name && !powers[otherPowers].roles.includes(held);
        if (!powers[ownPowers].roles.some(isNew)) continue;
        hasNew = true;
        members.set(`${holder} in any scope`, { ...groupOf(), roles: [holder] });
      }
    }
    return { groups: [...groups, ...members.values()], hasNew };
  };
}

export function compare(from: RuleSet, to: RuleSet): Comparison {
  return { from, to, roles: new RoleChanges(from.access, to.access) };
}

export function* suspectsOf(comparison: Comparison): Generator<Suspect> {
  const { from, to, roles } = comparison;
  const [all, groupsOf] = [methodsOf(comparison), groupsUnder(comparison)];
  const methodsFor = (rule: AnyRule): string[] => all.filter((method) => listsMethod(rule.methods, method));
  // Of equal rows, the first is the one that lifts the most.
  const [before, after] = [from, to].map(
    ({ rules }) => new Map(rules.toReversed().map((rule) => [keyOf(rule), rule])),
  );

  function* changed(kind: Suspect["kind"], rule: AnyRule, isKept: boolean): Generator<Suspect> {
    if (isKept && roles.moved.size === 0) return;
    const { groups, hasNew } = groupsOf(rule);
    if (!isKept || hasNew || roles.helping(conditionOf(rule), passingResult(rule)).length > 0)
      yield { kind, rule, methods: methodsFor(rule), groups, isKept };
  }

  if (from.policy.objectRules) {
    for (const rule of to.policy.objectRules ? to.rules.filter(isAllow) : [EVERYTHING])
      yield* changed("allows", rule, rule !== EVERYTHING && Boolean(before?.has(keyOf(rule))));
  }

  const closed = all.filter((method) => from.denyAllFor(method));
  for (const rule of closed.length > 0
    ? [EVERYTHING, ...to.rules.filter((one) => isRow(one) && !one.isDenyAll)]
    : []) {
    const twin = before?.get(keyOf(rule));
    const methods = closed.filter((method) =>
      rule === EVERYTHING
        ? !to.denyAllFor(method)
        : listsMethod(rule.methods, method) && to.lifts(rule, method) && !(twin && from.lifts(twin, method)),
    );
    if (methods.length > 0)
      yield { kind: "lifts", rule, methods, groups: groupsOf(rule).groups, isKept: false };
  }

  for (const rule of from.rules)
    if (isRow(rule) ? !rule.isDenyAll : rule.denies)
      yield* changed("stops", rule, Boolean(after?.has(keyOf(rule))));
}
