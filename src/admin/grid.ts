import type { Grant } from "../core/directory.js";
import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import { remember } from "../core/remember.js";
import { storedAction } from "../directory/names.js";
import type { Directory, Page, RouteRecord } from "../directory/types.js";
import { includesPaths } from "../paths/compare.js";
import { compilePattern } from "../paths/pattern.js";
import { isPathResource } from "../roles/permissions.js";
import { badRequest } from "./answers.js";
import { mentions, type Paging, pageOf } from "./paging.js";
import { probeWith } from "./probe.js";
import type { Settings } from "./settings.js";

interface Permission {
  readonly action: string;
  readonly resource: string;
}

interface Source extends Permission {
  readonly role: string;
  readonly inCode: boolean;
}

interface Cell {
  /** The directory has exactly this grant. */
  readonly granted: boolean;
  /** Another grant by which the role has the permission. */
  readonly through: Source | undefined;
}

interface Row extends Permission {
  readonly route: "present" | "gone" | "none";
}

async function allRoutes(directory: Directory, after?: string): Promise<RouteRecord[]> {
  const { items, next } = await directory.listRoutes({ after, limit: DIRECTORY_LIMITS.mostPageItems });
  return next ? [...items, ...(await allRoutes(directory, next))] : items;
}

const sourcesOf = (grants: readonly Grant[], inCode: boolean): Source[] =>
  grants.flatMap(({ role, resource, actions }) =>
    actions.map((action) => ({ role, resource, action: storedAction(action, resource), inCode })),
  );

function cellsOf(settings: Settings, role: string, byRole: Map<string, Source[]>): (row: Permission) => Cell {
  const { access } = settings;
  const held = access.hierarchy.expand([role]).flatMap((name) => byRole.get(name) ?? []);
  const holder = probeWith(settings, [role]);
  return ({ action, resource }) => {
    const fitting = held.filter((source) => source.action === action || source.action === "*");
    const own = fitting.find(
      (one) => one.role === role && one.action === action && one.resource === resource && !one.inCode,
    );
    const others = fitting.filter((source) => source !== own);
    // `can` takes the pattern for one path, so it only says whether a wider pattern is worth looking for.
    const wider = (): Source | undefined => {
      if (!isPathResource(resource) || !access.can(holder, action, resource)) return undefined;
      const pattern = compilePattern(resource);
      return others.find(
        (one) => isPathResource(one.resource) && includesPaths([compilePattern(one.resource)], pattern),
      );
    };
    const same = others.find((source) => source.resource === resource || source.resource === "*");
    return { granted: own !== undefined, through: same ?? (own ? undefined : wider()) };
  };
}

/** The recorded routes and all that is granted to anyone, each with a cell for each of the roles. */
export async function listPermissions(
  settings: Settings,
  paging: Paging,
  roles: readonly string[],
): Promise<Page<Row & { cells: Cell[] }>> {
  if (roles.length > ADMIN_LIMITS.gridRoles)
    throw badRequest(`One page compares ${ADMIN_LIMITS.gridRoles} roles at most.`);
  const routes = await allRoutes(settings.directory);
  const stored = (await settings.directoryInternals.definitions()).grants();
  const rows = new Map<string, Row>();
  const addRow = (action: string, resource: string, route: Row["route"]): void => {
    if (mentions(`${action} ${resource}`, paging.search))
      rows.set(`${resource}\0${action}`, { action, resource, route });
  };
  const byRole = new Map<string, Source[]>();
  for (const source of [
    ...sourcesOf(settings.access.definitions.grants, true),
    ...sourcesOf(stored, false),
  ]) {
    remember(byRole, source.role, () => []).push(source);
    addRow(source.action, source.resource, "none");
  }
  for (const { method, path, gone } of routes) addRow(method, path, gone ? "gone" : "present");
  const columns = roles.map((role) => cellsOf(settings, role, byRole));
  const { items, next } = pageOf(rows, paging);
  return { items: items.map((row) => ({ ...row, cells: columns.map((cellAt) => cellAt(row)) })), next };
}
