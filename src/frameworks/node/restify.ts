import type { ServerResponse } from "node:http";
import type { Fields } from "../../core/exchange.js";
import { isPlainObject } from "../../core/fields.js";
import { pathOf, type Routing } from "../../core/routing.js";
import type { NodeRequest } from "./request.js";

interface RestifyRequest extends NodeRequest {
  getPath(): string;
  route?: { readonly path?: unknown };
}

/** restify patches every request in the process, Express's too, so only what it sets on this one tells. */
export function isRestify(req: NodeRequest): req is RestifyRequest {
  return req.app === undefined && req.serverName !== undefined && typeof req.getPath === "function";
}

/** There is none yet in a `server.pre` handler. */
function routePattern({ route }: RestifyRequest): string | undefined {
  return typeof route?.path === "string" ? route.path : undefined;
}

/** With `mapParams`, restify mixes the query and the body into `req.params`, and those have no authority. */
export function restifyParams(req: RestifyRequest): Fields {
  const names = routePattern(req)?.match(/(?<=:)[^/(.?-]+|\*$/g) ?? [];
  // It even puts a body such as `1` in their place. An empty value then equals nothing, and still outranks the query.
  const lost = isPlainObject(req.params) ? undefined : "";
  return Object.fromEntries(names.map((name) => [name, lost ?? req.params?.[name]]));
}

/** The router cuts a path at `;`, unless `useSemicolonDelimiter` is off. */
function semicolonReadings(req: RestifyRequest, route: string | undefined): string[] {
  const path = req.getPath();
  if (!path.includes(";")) return [path];
  const cut = path.slice(0, path.indexOf(";"));
  const mayBeKept =
    !route || [route, ...Object.values(restifyParams(req))].some((text) => String(text).includes(";"));
  return mayBeKept ? [path, cut] : [cut];
}

/** `ignoreDuplicateSlashes` and `ignoreTrailingSlash` would take slashes out of a wildcard's value too. */
function wildcardReadings(path: string, route: string, value: string): string[] {
  const slashesIn = (text: string): number => text.split(/\/|%2f/i).length;
  if (slashesIn(path) === slashesIn(route) + value.split("/").length - 1) return [path];
  const merged = path.replace(/\/{2,}/g, "/");
  return [...new Set([path, merged].flatMap((text) => [text, text.replace(/(?<=.)\/$/, "")]))];
}

/** The router's options cannot be seen from a request, but the route that it chose shows what they did. */
export function restifyRouting(req: RestifyRequest): Routing {
  const route = routePattern(req);
  let strictSlash = true;
  const paths = semicolonReadings(req, route).flatMap((path) => {
    if (!route || !(path.includes("//") || path.endsWith("/"))) return [path];
    if (route.endsWith("*")) return wildcardReadings(path, route, String(req.params?.["*"]));
    // More segments than the route has: `ignoreTrailingSlash` dropped the empty last one.
    strictSlash = !path.endsWith("/") || path.split(/\/+/).length <= route.split("/").length;
    return [strictSlash ? path : path.slice(0, -1)];
  });
  const emptyParams = route?.includes(":") ?? true;
  return {
    sent: pathOf(req.url ?? "/"),
    paths,
    dialect: { router: "find-my-way", caseSensitive: true, strictSlash, emptyParams },
  };
}

/**
 * Lets restify close its books on a request (`after`, `inflightRequests`) once the response is out. Its public
 * way is `next(false)`, which Express and any hand-made chain of guards would take for "go on".
 */
export function endRestifyChain(res: ServerResponse): void {
  if ("_handlersFinished" in res) res._handlersFinished = true;
}
