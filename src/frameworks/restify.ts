import type { ServerResponse } from "node:http";
import type { Fields } from "../core/exchange.js";
import { pathOf, type Routing } from "../core/routing.js";
import type { NodeRequest } from "./node-request.js";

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
  return Object.fromEntries(names.map((name) => [name, req.params?.[name]]));
}

/** The router's options cannot be seen from a request, but the route that it chose shows what they did. */
export function restifyRouting(req: RestifyRequest): Routing {
  const route = routePattern(req);
  const given = req.getPath();
  let paths = [given];
  let strictSlash = true;

  if (given.includes(";")) {
    // The router cuts the path there, unless `useSemicolonDelimiter` is off.
    const cut = given.slice(0, given.indexOf(";"));
    const mayBeKept =
      !route || [route, ...Object.values(restifyParams(req))].some((text) => String(text).includes(";"));
    paths = mayBeKept ? [given, cut] : [cut];
  }
  paths = paths.flatMap((path) => {
    if (!route || path === "/" || !path.endsWith("/")) return [path];
    const trimmed = path.slice(0, -1);
    // With `ignoreTrailingSlash` the router dropped the slash before it matched.
    if (route.endsWith("*")) return /[^/]$/.test(String(req.params?.["*"])) ? [path, trimmed] : [path];
    if (path.split(/\/+/).length <= route.split("/").length) return [path];
    strictSlash = false;
    return [trimmed];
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
