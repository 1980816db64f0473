import { type Dialect, expressPathsOf, pathOf, type Routing } from "../../core/routing.js";
import type { NodeRequest } from "./request.js";

interface Router {
  readonly caseSensitive?: boolean;
  readonly strict?: boolean;
  readonly name?: string;
  readonly stack?: readonly Layer[];
}

interface Layer {
  readonly handle?: Router;
  /** Express 4 has the first and Express 5 the second. Neither is used for a layer mounted at `/`. */
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly matchers?: readonly ((path: string) => unknown)[];
  readonly slash?: boolean;
}

export interface App {
  readonly lazyrouter?: unknown;
  readonly _router?: Router;
  readonly router?: Router;
  readonly parent?: App;
}

type Setting = "caseSensitive" | "strict";

/** Express 4 throws when `router` is read. */
export const routerOf = (app: App): Router | undefined => (app.lazyrouter ? app._router : app.router);

function mayTake({ regexp, matchers, slash }: Layer, path: string): boolean {
  if (slash || regexp?.fast_slash) return true;
  return regexp ? path.search(regexp) !== -1 : (matchers?.some((match) => match(path)) ?? true);
}

/** `path` is what the router will match, where we know that. */
function anyRouterHas(
  setting: Setting,
  handler: Router | undefined,
  hiddenCounts: boolean,
  seen: Set<Router>,
  path?: string,
): boolean {
  // Express hides a sub-app, and so its settings, behind a function of this name.
  if (handler?.name === "mounted_app") return hiddenCounts;
  // A Router holds a sub-app as it is.
  const router = handler && "settings" in handler ? routerOf(handler as App) : handler;
  if (!router || !Array.isArray(router.stack) || seen.has(router)) return false;
  seen.add(router);
  return (
    Boolean(router[setting]) ||
    router.stack.some(
      (layer) =>
        (path === undefined || mayTake(layer, path)) &&
        anyRouterHas(setting, layer.handle, hiddenCounts, seen),
    )
  );
}

/**
 * Of the routers that may take the request, the strictest counts. The settings are read
 * only for a request whose case or final slash differs from a rule's.
 */
class ExpressDialect implements Dialect {
  readonly router: Dialect["router"];
  readonly emptyParams = false;

  constructor(
    private readonly app: App | undefined,
    private readonly pathAtRoot: string | undefined,
  ) {
    this.router = app?.lazyrouter ? "express4" : "express5";
  }

  get caseSensitive(): boolean {
    return this.has("caseSensitive");
  }

  get strictSlash(): boolean {
    return this.has("strict");
  }

  private has(setting: Setting): boolean {
    for (let app = this.app; app; app = app.parent) {
      if (anyRouterHas(setting, routerOf(app), app === this.app, new Set(), this.pathAtRoot)) return true;
    }
    return false;
  }
}

export function expressRouting(req: NodeRequest, fullPath: boolean): Routing {
  const { url = "/", originalUrl = url, baseUrl = "" } = req;
  const relative = expressPathsOf(url);
  const [whole] = originalUrl === url ? relative : expressPathsOf(originalUrl);
  const dialect = new ExpressDialect(
    req.app as App | undefined,
    baseUrl || relative.length > 1 ? undefined : relative[0],
  );
  if (whole === undefined) return { sent: pathOf(originalUrl), paths: [], dialect };
  // At its own mount point, middleware sees "/" whether or not the client sent one.
  const withMount = (path: string): string =>
    baseUrl && path === "/" && !whole.endsWith("/") ? baseUrl : baseUrl + path;
  return { sent: whole, paths: fullPath ? relative.map(withMount) : relative, dialect };
}
