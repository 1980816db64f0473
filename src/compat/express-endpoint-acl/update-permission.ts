import { COMPAT_LIMITS } from "../../core/limits.js";
import type { Route } from "./app-routes.js";
import type { Query } from "./database.js";
import { tablesOn } from "./tables.js";

/** Leaves room for the method and a number. */
const STEM_LENGTH = COMPAT_LIMITS.managementNameLength - 24;

function freeName({ endpoint, method }: Route, taken: ReadonlySet<string>): string {
  const stem = (endpoint.match(/\w+/g) ?? ["root"]).join("_").toUpperCase().slice(0, STEM_LENGTH);
  let name = `${stem}_${method}`;
  for (let count = 2; taken.has(name); count++) name = `${stem}_${method}_${count}`;
  return name;
}

/** Adds a permission for each route that has none, and gives those routes. It grants, changes and deletes nothing. */
export async function addPermissions(query: Query, routes: readonly Route[]): Promise<Route[]> {
  const known = await tablesOn(query).getPermissions();
  const stored = new Set(known.map(({ method, endpoint }) => `${method?.toUpperCase()} ${endpoint}`));
  const names = new Set(known.map(({ name }) => name.toUpperCase()));
  const added: Route[] = [];
  for (const route of routes) {
    const { method, endpoint } = route;
    if (stored.has(`${method} ${endpoint}`)) continue;
    const name = freeName(route, names);
    await query("INSERT INTO permission (name, endpoint, method) VALUES (?)", [name, endpoint, method]);
    stored.add(`${method} ${endpoint}`);
    names.add(name);
    added.push(route);
  }
  return added;
}
