import type { Grant } from "../core/directory.js";
import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import { listsMethod } from "../core/methods.js";
import { remember } from "../core/remember.js";
import { checkGrantable, readName, storedAction } from "../directory/names.js";
import type { Directory, Page, RouteRecord } from "../directory/types.js";
import { includesPaths, sampleKeys } from "../paths/compare.js";
import { type Indexed, PathIndex } from "../paths/path-index.js";
import { compilePattern, type Pattern } from "../paths/pattern.js";
import { isPathResource, pathAction } from "../roles/permissions.js";
import { scopeParams, WantedRoles } from "../roles/wanted-roles.js";
import { badRequest } from "./answers.js";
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

/** The grants of the role, of those that it includes, and of those that their scopes cover. */
function heldBy({ access }: Settings, role: string, byRole: Map<string, Source[]>): Source[] {
  const roles = access.hierarchy.expand([role]);
  const covered = [...byRole.keys()].filter((name) => {
    // No scope holds a NUL, so only one that covers every value of the parameter covers this.
    const anyValues = Object.fromEntries(scopeParams(name).map((param) => [param, "\0"]));
    return new WantedRoles([name]).areAmong(roles, anyValues);
  });
  return [...new Set([...roles, ...covered])].flatMap((name) => byRole.get(name) ?? []);
}

function cellsOf(role: string, held: readonly Source[], patternOf: (path: string) => Pattern) {
  const paths = new PathIndex<Indexed & { source: Source }>();
  for (const [position, source] of held.entries())
    if (isPathResource(source.resource))
      paths.add({ ...patternOf(source.resource), methods: ["*"], position, source });
  return ({ action, resource }: Permission): Cell => {
    const isPath = isPathResource(resource);
    const own = held.find(
      (one) => one.role === role && one.action === action && one.resource === resource && !one.inCode,
    );
    const gives = (one: Source): boolean =>
      one !== own &&
      (isPath ? listsMethod([pathAction(one.action)], action) : [action, "*"].includes(one.action));
    const wider = (pattern: Pattern): Source | undefined =>
      paths.find("*", sampleKeys(pattern)).find((one) => gives(one.source) && includesPaths([one], pattern))
        ?.source;
    const same = held.find((one) => (one.resource === resource || one.resource === "*") && gives(one));
    return { granted: own !== undefined, through: same ?? (isPath ? wider(patternOf(resource)) : undefined) };
  };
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
  const patterns = new Map<string, Pattern>();
  const patternOf = (path: string): Pattern => remember(patterns, path, () => compilePattern(path));
  const columns = roles.map((role) => cellsOf(role, heldBy(settings, role, byRole), patternOf));
  const { items, next } = pageOf(rows, paging);
  return { items: items.map((row) => ({ ...row, cells: columns.map((cellAt) => cellAt(row)) })), next };
}
