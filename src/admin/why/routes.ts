import type { Captures } from "../../core/exchange.js";
import { listsMethod } from "../../core/methods.js";
import { type Dialect, pathOf } from "../../core/routing.js";
import { HIDDEN } from "../../frameworks/layers.js";
import type { Route } from "../../frameworks/routes.js";
import { matchPath } from "../../paths/match.js";
import { compilePattern } from "../../paths/pattern.js";
import { readPath, routingOfText } from "../../paths/readings.js";
import type { Scene } from "./rehearsal.js";

export interface Asked {
  readonly method: string;
  readonly url: string;
  readonly dialect: Dialect;
}

export function capturesOf(source: string, url: string, dialect: Dialect): Captures | undefined {
  const match = matchPath(compilePattern(source), readPath({ ...routingOfText(url), dialect }));
  return match?.isRouted ? match.captures[0] : undefined;
}

/** find-my-way tries plain text, then a parameter, then a wildcard, whatever the order of the routes. */
const rankOf = ({ source }: Route): string =>
  source
    .split("/")
    .map((segment) =>
      segment.includes("*") ? 3 : segment.startsWith(":") ? 2 : Number(segment.includes(":")),
    )
    .join("");

/** The routes that may take the request, in the order in which the router tries them. */
export function routesFor(routes: readonly Route[], { method, url, dialect }: Asked): Route[] {
  const matching = routes.filter(
    (route) => listsMethod([route.method], method) && capturesOf(route.source, url, dialect),
  );
  return dialect.router === "find-my-way"
    ? matching.sort((a, b) => rankOf(a).localeCompare(rankOf(b)))
    : matching;
}

export const isHidden = ({ source }: { source: string }): boolean => source.includes(HIDDEN);

const depthOf = (source: string): number => (source === "/" ? 0 : source.split("/").length - 1);

/** The request as a guard sees it to whom the route's path is `source`. */
export function sceneAt(asked: Asked, route: Route, source: string, params?: Captures): Scene {
  const { url, dialect } = asked;
  const path = pathOf(url);
  const below = path.split("/").slice(1 + depthOf(route.source) - depthOf(source));
  const relativeUrl = `/${below.join("/")}${url.slice(path.length)}`;
  return {
    ...asked,
    relativeUrl,
    params: params ?? capturesOf(source, relativeUrl, dialect) ?? {},
    outerParams: capturesOf(route.source, url, dialect) ?? {},
  };
}
