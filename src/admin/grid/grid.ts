import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../../core/limits.js";
import { checkGrantable, readName, storedAction } from "../../directory/names.js";
import type { Directory, Page, RouteRecord } from "../../directory/types.js";
import type { Permission } from "../../inspection/access/asked-permissions.js";
import { badRequest } from "../../site/answers.js";
import { remember } from "../../support/remember.js";
import { mentions, pageOf, readPageQuery, wantsAll } from "../paging.js";
import type { Settings } from "../settings.js";
import { readApp } from "./app-reading.js";
import { type Cell, cellOf, coverFinder, heldBy, type Source, sourcesOf } from "./cells.js";
import { GrantIndex } from "./grant-index.js";
import { ruledFor } from "./ruled-cells.js";
import { createTruthTeller, type RowTruth } from "./truth.js";

interface Row extends Permission {
  readonly route: "present" | "gone" | "none";
}

type Item = Row & RowTruth & { cells: Cell[] };

async function allRoutes(directory: Directory, after?: string): Promise<RouteRecord[]> {
  const { items, next } = await directory.listRoutes({ after, limit: DIRECTORY_LIMITS.mostPageItems });
  return next ? [...items, ...(await allRoutes(directory, next))] : items;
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
  app: unknown,
): Promise<Page<Item> & { readsApp: boolean }> {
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
  const reading = readApp(settings, app);
  if (wantsAll(query))
    for (const { action, resource } of reading?.permissions() ?? []) addRow(action, resource, "none");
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
  const index = new GrantIndex(stored);
  const coversOf = coverFinder(
    [...new Set(columns.flatMap(({ held }) => [...held.keys()]))],
    index.patternOf,
  );
  const truthOf = createTruthTeller(settings, reading, index);
  function withCells(row: Row): Item {
    const covers = coversOf(row.resource);
    const cells = columns.map(({ role, held }) => {
      const covering = covers.flatMap((one) => held.get(one) ?? []);
      return { ...cellOf(role, row, covering), ruled: ruledFor(settings, role, row) };
    });
    return { ...row, cells, ...truthOf(row, row.route === "present", roles, cells) };
  }
  const { items, next } = pageOf(rows, paging);
  return { items: items.map(withCells), next, readsApp: reading !== undefined };
}
