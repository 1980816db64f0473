import type { Grant } from "../core/directory.js";
import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import { listsMethod } from "../core/methods.js";
import { checkGrantable, readName, storedAction } from "../directory/names.js";
import type { Directory, Page, RouteRecord } from "../directory/types.js";
import { includesPaths, sampleKeys } from "../paths/compare.js";
import { type Indexed, PathIndex } from "../paths/path-index.js";
import { compilePattern, type SharedTokens } from "../paths/pattern.js";
import { isPathResource, pathAction } from "../roles/permissions.js";
import { scopeParams, WantedRoles } from "../roles/wanted-roles.js";
import { badRequest } from "../site/answers.js";
import { remember } from "../support/remember.js";
import { mentions, pageOf, readPageQuery } from "./paging.js";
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

/** By resource, the grants of the role, of those that it includes, and of those that their scopes cover. */
function heldBy({ access }: Settings, role: string, byRole: Map<string, Source[]>): Map<string, Source[]> {
  const roles = access.hierarchy.expand([role]);
  const covered = [...byRole.keys()].filter((name) => {
    if (!name.includes("@")) return false;
    // No scope holds a NUL, so only one that covers every value of the parameter covers this.
    const anyValues = Object.fromEntries(scopeParams(name).map((param) => [param, "\0"]));
    return new WantedRoles([name]).areAmong(roles, anyValues);
  });
  const held = new Map<string, Source[]>();
  for (const name of new Set([...roles, ...covered]))
    for (const source of byRole.get(name) ?? []) remember(held, source.resource, () => []).push(source);
  return held;
}

/** For a resource, those among the granted ones whose grants count for all of it. */
function coverFinder(granted: readonly string[]): (resource: string) => string[] {
  const paths = new PathIndex<Indexed & { path: string }>();
  const tokens: SharedTokens = new Map();
  for (const [position, path] of granted.filter(isPathResource).entries())
    paths.add({ ...compilePattern(path, false, tokens), methods: ["*"], position, path });
  return (resource) => {
    if (!isPathResource(resource)) return [resource, "*"];
    const pattern = compilePattern(resource);
    const wider = paths.find("*", sampleKeys(pattern)).filter((one) => includesPaths([one], pattern));
    return [resource, "*", ...wider.map(({ path }) => path)];
  };
}

/** `covering` are the grants that the role holds on the row's resource, or on a wider one. */
function cellOf(role: string, { action, resource }: Permission, covering: readonly Source[]): Cell {
  const own = covering.find(
    (one) => one.role === role && one.action === action && one.resource === resource && !one.inCode,
  );
  const gives = (given: string): boolean =>
    isPathResource(resource) ? listsMethod([pathAction(given)], action) : given === action || given === "*";
  return { granted: own !== undefined, through: covering.find((one) => one !== own && gives(one.action)) };
}

/** Rows that the caller wants listed even if nobody has them. */
function readExtraRows(query: URLSearchParams): Permission[] {
  const [actions, resources] = [query.getAll("action"), query.getAll("resource")];
  if (actions.length !== resources.length) throw badRequest(`"action" and "resource" come in pairs.`);
  return resources.map((resource, at) => {
    checkGrantable("", readName(resource, "resource"));
    return { action: storedAction(readName(actions[at], "action"), resource), resource };
  });
}

/** The recorded routes and all that is granted to anyone, each with a cell for each of the roles. */
export async function listPermissions(
  settings: Settings,
  query: URLSearchParams,
): Promise<Page<Row & { cells: Cell[] }>> {
  const [paging, roles] = [readPageQuery(query), query.getAll("role")];
  if (roles.length > ADMIN_LIMITS.gridRoles)
    throw badRequest(`One page compares ${ADMIN_LIMITS.gridRoles} roles at most.`);
  const routes = await allRoutes(settings.directory);
  const stored = (await settings.directoryInternals.definitions()).grants();
  const rows = new Map<string, Row>();
  const addRow = (action: string, resource: string, route: Row["route"]): void => {
    if (mentions(`${action} ${resource}`, paging.search))
      rows.set(`${resource}\0${action}`, { action, resource, route });
  };
  for (const { action, resource } of readExtraRows(query)) addRow(action, resource, "none");
  const byRole = new Map<string, Source[]>();
  for (const source of [
    ...sourcesOf(settings.access.definitions.grants, true),
    ...sourcesOf(stored, false),
  ]) {
    remember(byRole, source.role, () => []).push(source);
    addRow(source.action, source.resource, "none");
  }
  for (const { method, path, gone } of routes) addRow(method, path, gone ? "gone" : "present");
  const columns = roles.map((role) => ({ role, held: heldBy(settings, role, byRole) }));
  const coversOf = coverFinder([...new Set(columns.flatMap(({ held }) => [...held.keys()]))]);
  function withCells(row: Row): Row & { cells: Cell[] } {
    const covers = coversOf(row.resource);
    const cells = columns.map(({ role, held }) =>
      cellOf(
        role,
        row,
        covers.flatMap((one) => held.get(one) ?? []),
      ),
    );
    return { ...row, cells };
  }
  const { items, next } = pageOf(rows, paging);
  return { items: items.map(withCells), next };
}
