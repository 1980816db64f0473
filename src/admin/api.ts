import { type Exchange, USER_KEY } from "../core/exchange.js";
import { withHead } from "../core/methods.js";
import { queryStringOf } from "../core/routing.js";
import { type Answer, json, Rejection } from "../site/answers.js";
import { readJson } from "../site/body.js";
import type { Host } from "../site/hosts.js";
import { createAccessCheck } from "./access-check.js";
import { createChanges } from "./changes.js";
import { listPermissions } from "./grid/grid.js";
import { findSimilarRoles, knownRoles } from "./known-roles.js";
import { readPageQuery, wantsAll } from "./paging.js";
import { listRoles } from "./roles.js";
import { hasForeignUsers, type Settings } from "./settings.js";
import { explainAccess, type Surroundings } from "./why/why.js";

type Read = (query: URLSearchParams, exchange: Exchange) => unknown;

/** A GET reads a listing. A POST signs in, signs out, or makes the directory's change of that name. */
export function createApi(
  settings: Settings,
  host: Host,
  files: readonly string[],
): (exchange: Exchange, name: string) => Promise<Answer> {
  const { directory, idOf, options } = settings;
  const accessCheck = createAccessCheck(settings);
  const changes = createChanges(settings);
  const session = ({ user, identity }: Exchange): object => ({
    user: idOf(user) ?? identity?.login ?? null,
    accounts: settings.accountsAreLogins,
    otherUsers: !settings.accountsAreLogins || hasForeignUsers(settings),
    authHeader: options.authHeader ?? USER_KEY,
  });
  const appOf = (exchange: Exchange): unknown => settings.app ?? host.appOf(exchange);
  function surroundingsOf(exchange: Exchange): Surroundings {
    const mountPoint = exchange.wholePath.slice(0, exchange.wholePath.lastIndexOf("/api/")).toLowerCase();
    return {
      app: appOf(exchange),
      dialect: exchange.routing(true).dialect,
      isConsole(path) {
        const below = path.toLowerCase().startsWith(mountPoint) ? path.slice(mountPoint.length) : undefined;
        return below !== undefined && (["", "/", ...files].includes(below) || below.startsWith("/api/"));
      },
    };
  }
  const reads = new Map<string, Read>([
    ["session", (_query, exchange) => session(exchange)],
    [
      "users",
      (query) => directory.listUsers({ ...readPageQuery(query), role: query.get("role") || undefined }),
    ],
    [
      "roles",
      (query, exchange) =>
        listRoles(
          settings,
          readPageQuery(query),
          wantsAll(query) ? knownRoles(settings, appOf(exchange)) : [],
        ),
    ],
    ["similarRoles", (query, exchange) => findSimilarRoles(settings, query, appOf(exchange))],
    ["permissions", (query, exchange) => listPermissions(settings, query, appOf(exchange))],
    [
      "audit",
      (query) => directory.listAudit({ ...readPageQuery(query), user: query.get("user") || undefined }),
    ],
    ["why", (query, exchange) => explainAccess(settings, query, surroundingsOf(exchange))],
  ]);

  async function post(exchange: Exchange, name: string): Promise<unknown> {
    const change = changes.get(name);
    const reading = readJson(exchange, () => host.readBody(exchange));
    if (change) {
      // Once the body has come, or a caller could hold it back until they have lost the role.
      await reading.catch(() => {});
      await accessCheck.admit(exchange);
      return { changed: await change(exchange, await reading) };
    }
    const body = await reading;
    if (name === "logout") return accessCheck.logOut(exchange).then(() => ({}));
    await accessCheck.logIn(exchange, body);
    return session(exchange);
  }

  return async (exchange, name) => {
    accessCheck.refuseOtherSites(exchange);
    const read = reads.get(name);
    if (!read && !changes.has(name) && name !== "login" && name !== "logout")
      throw new Rejection(404, "not-found", "The console's API has no such route.");
    const methods = withHead([read ? "GET" : "POST"]);
    if (!methods.includes(exchange.method))
      throw new Rejection(405, "wrong-method", `This route takes ${methods[0]}.`, {
        Allow: methods.join(", "),
      });
    if (!read) return json(await post(exchange, name));
    await accessCheck.admit(exchange);
    // Not the framework's query, whose shape depends on the app's parser.
    return json(await read(new URLSearchParams(queryStringOf(exchange.target)), exchange));
  };
}
