import type { Captures } from "../../core/exchange.js";
import { ADMIN_LIMITS } from "../../core/limits.js";
import type { Permission } from "../../inspection/access/asked-permissions.js";
import type { Access } from "../../roles/access.js";
import { scopeParams } from "../../roles/wanted-roles.js";
import { openedBy } from "../ruled-resources.js";
import type { Settings } from "../settings.js";
import { Assumption, type Remedy } from "./assumption.js";

/** A question that can be asked again under another role model. */
export interface Trial {
  /** The roles and the permissions that its guards ask about. */
  readonly roles: readonly string[];
  readonly permissions: readonly Permission[];
  /** Fill in a role such as `admin@orgs/:org`. */
  readonly params: Captures;
  under(viewOf: (access: Access) => Access): (user: object) => boolean;
  /** Whether a user with these roles may pass, for some record. */
  mayPassWith(roles: readonly string[]): boolean;
}

const NOTHING: Remedy = { give: [], take: [], grant: [] };
const MOST_CHANGES = 3;

const joined = (changes: readonly Remedy[]): Remedy => ({
  give: changes.flatMap(({ give }) => give),
  take: changes.flatMap(({ take }) => take),
  grant: changes.flatMap(({ grant }) => grant),
});

function* combinations<Item>(items: readonly Item[], size: number, from = 0): Generator<Item[]> {
  if (size === 0) yield [];
  else
    for (let at = from; at < items.length; at++)
      for (const rest of combinations(items, size - 1, at + 1)) yield [items[at] as Item, ...rest];
}

function holdable(roles: readonly string[], params: Captures): string[] {
  const fill = (role: string): string =>
    role.replace(/(?<=@(?:.*\/)?):([^/]+)/g, (written, name) =>
      Object.hasOwn(params, name) ? String(params[name]) : written,
    );
  return [...new Set(roles.map(fill))].filter((role) => scopeParams(role).length === 0);
}

/** The smallest changes after which a dry run passes. Roles that include the fewest others come first, and grants that open every record last. */
export function findRemedies(
  settings: Settings,
  trial: Trial,
  user: object | undefined,
  knownRoles: readonly string[],
): Remedy[] {
  const { access } = settings;
  const assumption = new Assumption(settings, user);
  const passes = trial.under(assumption.viewOf);
  // Only a login, or its second factor, is lacking.
  if (passes(assumption.make(NOTHING))) return [NOTHING];

  const own = user ? access.ownRoles(user) : [];
  const giving = (roles: readonly string[]): Remedy[] =>
    holdable(roles, trial.params)
      .filter((role) => !own.includes(role))
      .map((role) => ({ role, size: access.hierarchy.expand([role]).length }))
      .sort((a, b) => a.size - b.size)
      .map(({ role }) => ({ ...NOTHING, give: [role] }));
  const permissions = new Map(trial.permissions.map((one) => [`${one.action}\0${one.resource}`, one]));
  const asked = new Set(trial.roles);
  const grants = [...permissions.values()].map((one) => ({ ...NOTHING, grant: [one] }));
  const opening = grants.filter(({ grant }) =>
    grant.some((one) => openedBy(settings, one.resource).length > 0),
  );
  const near = [
    ...grants.filter((one) => !opening.includes(one)),
    ...own.map((role) => ({ ...NOTHING, take: [role] })),
    ...giving(trial.roles),
  ];
  const far = giving(knownRoles.filter((role) => !asked.has(role)));

  const found = new Map<string, Remedy>();
  let runs = 0;
  for (let size = 1; size <= MOST_CHANGES && found.size === 0; size++) {
    for (const changes of combinations([...near, ...(size === 1 ? far : []), ...opening], size)) {
      if (++runs > ADMIN_LIMITS.dryRuns || found.size >= ADMIN_LIMITS.suggestions) break;
      const remedy = joined(changes);
      if (passes(assumption.make(remedy))) found.set(JSON.stringify(remedy), remedy);
    }
  }
  return [...found.values()];
}
