import { METHODS } from "node:http";
import { listsMethod } from "../../core/methods.js";
import { ANONYMOUS, type Caller } from "../../inspection/rules/outcomes.js";
import { PatternTree } from "../../inspection/rules/pattern-tree.js";
import { baseName } from "../../inspection/rules/role-names.js";
import { audienceRoles, type RuleSet } from "../../inspection/rules/rule-set.js";
import { type AnyRule, isAllow, isRow } from "../../inspection/rules/rules.js";
import { includesPaths, mayOverlap } from "../../paths/compare.js";
import { scopeParams } from "../../roles/wanted-roles.js";
import { remember } from "../../support/remember.js";

const USER: Caller = { user: { roles: [] }, mayHoldMore: true };

function callersOf(rule: AnyRule, { access }: RuleSet): Caller[] {
  if (isRow(rule)) return [ANONYMOUS, USER];
  const { anonymous, authenticated } = rule.audience;
  return [
    ...(anonymous ? [ANONYMOUS] : []),
    ...(authenticated ? [USER] : []),
    ...audienceRoles(rule).map((role) => ({
      // On demand: a rule may name many roles that each include many.
      user: {
        get roles() {
          return access.hierarchy.expand([role]);
        },
      },
      mayHoldMore: true,
    })),
  ];
}

const linesOf = (rules: Iterable<AnyRule>): string => {
  const lines = [...new Set([...rules].map(({ place }) => place.line))].sort((a, b) => a - b);
  return `line${lines.length > 1 ? "s" : ""} ${lines.slice(0, 5).join(", ")}`;
};

/** Gives a function that says why a rule can have no effect. `isWhole` is false for a file that lost rules to errors. */
export function deadRules(
  set: RuleSet,
  isWhole: boolean,
  isLate: () => boolean,
): (rule: AnyRule) => string | undefined {
  // By role, and under "" those that name none, so that many denies on one path need not all be looked at.
  const byRole = new Map<string, AnyRule[]>();
  for (const rule of set.rules) {
    if (isLate()) break;
    if (isRow(rule) ? rule.isDenyAll || rule.params : !rule.denies) continue;
    if (callersOf(rule, set).every((caller) => set.mayPass(rule, caller))) continue;
    const roles = audienceRoles(rule);
    const namesGroup = isRow(rule) || roles.length < rule.audience.names.length;
    for (const role of namesGroup ? ["", ...roles] : roles)
      remember(byRole, baseName(role), () => []).push(rule);
  }
  const refusing = new Map([...byRole].map(([role, rules]) => [role, new PatternTree(rules)]));

  /** The rules that refuse every request of this one before it has its say. */
  function hiders(rule: AnyRule, methods: readonly string[]): Set<AnyRule> | undefined {
    const found = new Set<AnyRule>();
    for (const caller of callersOf(rule, set)) {
      if (isLate()) return undefined;
      const earlier = ["", ...(caller.user?.roles ?? [])]
        .flatMap((role) => refusing.get(baseName(role))?.near(rule) ?? [])
        .filter((other) => !isRow(other) || !isRow(rule) || other.position < rule.position);
      const isAbout = (other: AnyRule): boolean =>
        set.isAbout(other, caller) === true ||
        (other.path === rule.path &&
          audienceRoles(other).some(
            (role) => scopeParams(role).length > 0 && caller.user?.roles.includes(role),
          ));
      const refusals = earlier.filter(
        (other) => isAbout(other) && !set.mayPass(other, caller) && mayOverlap(other, rule),
      );
      for (const method of methods) {
        const those = refusals.filter((other) => listsMethod(other.methods, method));
        if (!includesPaths(those, rule)) return undefined;
        const alone = those.find((other) => includesPaths([other], rule));
        for (const other of alone ? [alone] : those) found.add(other);
      }
    }
    return found;
  }

  function reasonForRow(rule: AnyRule, methods: readonly string[]): string | undefined {
    const denyAlls = methods.flatMap((method) => {
      const denyAll = set.denyAllFor(method);
      return denyAll && denyAll.position < rule.position ? { method, denyAll } : [];
    });
    const isLifted = ({ method }: { method: string }): boolean =>
      set.near(rule, method).some((other) => set.lifts(other, method) && mayOverlap(other, rule));
    const isDenyAll = isRow(rule) && rule.isDenyAll;
    if (denyAlls.length === methods.length && (isDenyAll || !denyAlls.some(isLifted))) {
      const lines = linesOf(denyAlls.map(({ denyAll }) => denyAll));
      return `This row can never apply: the deny-all on ${lines} comes first. ${isDenyAll ? "Remove it." : "Move it above that."}`;
    }
    if (
      isDenyAll ||
      !set.policy.objectRules ||
      set.near(rule).some((other) => isAllow(other) && mayOverlap(other, rule))
    )
      return undefined;
    return "This row can never apply: in a file with allow and deny rules, a request needs an allow first. Add one for its path.";
  }

  return (rule) => {
    const methods = rule.methods.includes("*") ? METHODS : rule.methods;
    const callers = callersOf(rule, set);
    if (
      !isRow(rule) &&
      callers.every((caller) => set.results(rule, caller).every((result) => result === false))
    )
      return `This rule can never apply: its "when" is false for everyone that it names. Fix it, or remove the rule.`;
    const reason = isRow(rule) && isWhole ? reasonForRow(rule, methods) : undefined;
    if (reason || (!isRow(rule) && rule.denies)) return reason;
    const found = hiders(rule, methods);
    if (!found) return undefined;
    if (isRow(rule))
      return `This row can never apply: all of its requests are refused on ${linesOf(found)}. Narrow that, or remove this.`;
    const by = [...found].some(isRow) ? "rule" : "deny";
    return `This allow is wholly hidden by the ${by} on ${linesOf(found)}, since a refusal always wins. Narrow that, or remove this.`;
  };
}
