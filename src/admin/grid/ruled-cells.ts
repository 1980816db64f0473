import type { Permission } from "../../inspection/access/asked-permissions.js";
import { ruleNames, rulingOn } from "../../inspection/access/resource-answers.js";
import { inOneScope } from "../../inspection/rules/role-names.js";
import { Resource } from "../../resources/resource.js";
import { accessWithRulesOn } from "../ruled-resources.js";
import type { Settings } from "../settings.js";

/** What the rules on a row's resource give a role, with no grant. */
export interface Ruled {
  /** With `none`, only a deny may apply. With `denied`, one applies to every record. */
  readonly gives: "all" | "some" | "none" | "denied";
  readonly rules: readonly string[];
}

/** Gives nothing where no rule is about the role. */
export function ruledFor(
  settings: Settings,
  role: string,
  { action, resource }: Permission,
): Ruled | undefined {
  const access = accessWithRulesOn(settings, resource);
  if (!access) return undefined;
  const held = access.hierarchy.expand([inOneScope(role)]);
  const actions = action === "*" ? new Set(["*", ...Resource.in(access, resource).actions.keys()]) : [action];
  const rulings = [...actions].map((one) => rulingOn(access, resource, one, held));
  const rules = [...new Set(rulings.flatMap((one) => [...one.allows, ...one.denies, ...one.fieldDenies]))];
  if (rules.length === 0) return undefined;

  function extent(): Ruled["gives"] {
    if (rulings.every(({ deniesAll }) => deniesAll)) return "denied";
    if (rulings.every(({ allowsAll }) => allowsAll) && !rules.some(({ denies }) => denies)) return "all";
    return rulings.some(({ allows, deniesAll }) => allows.length > 0 && !deniesAll) ? "some" : "none";
  }
  return { gives: extent(), rules: ruleNames(rules) };
}
