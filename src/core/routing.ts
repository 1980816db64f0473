/** How a router compares a path with a pattern. */
export interface Dialect {
  readonly router: "express4" | "express5" | "find-my-way";
  readonly caseSensitive: boolean;
  /** `/a/` and `/a` are different routes. */
  readonly strictSlash: boolean;
  /** `/users/` can reach `/users/:id`. */
  readonly emptyParams: boolean;
}

/** A request's path, as its router sees it. */
export interface Routing {
  /** The whole path as it was sent, before a mount point or a URL parser took anything from it. */
  readonly sent: string;
  /** What the router matches, undecoded. Several when we cannot tell which; none when it has no one reading. */
  readonly paths: readonly string[];
  readonly dialect: Dialect;
}

export const EXPRESS_DEFAULTS: Dialect = {
  router: "express5",
  caseSensitive: false,
  strictSlash: false,
  emptyParams: false,
};

const ORIGIN = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?=[/?#]|$)/i;
const QUERY_OR_FRAGMENT = /[?#]/;
const NEEDS_LEGACY_PARSER = /^[^/]|[\s#]/;
const REWRITTEN_BY_LEGACY_PARSER = /[^!-~]|["'<>^`{|}]|^(?=.*@).*(?:\/\/|\\)/;

/** A request target without its origin, query and fragment. */
export function pathOf(target: string): string {
  const relative = target.startsWith("/") ? target : target.replace(ORIGIN, "");
  const end = relative.search(QUERY_OR_FRAGMENT);
  return (end === -1 ? relative : relative.slice(0, end)) || "/";
}

export function queryStringOf(target: string): string {
  return /^[^?#]*\?([^#]*)/.exec(target)?.[1] ?? "";
}

/**
 * The paths that Express may route by. A fragment or an origin makes it use Node's legacy URL parser, which turns
 * `\` into `/`, escapes some characters and takes `//a@b` for a host. Each mounted router then parses its
 * remainder again, so a path that the parser rewrites can reach a route that it does not resemble.
 */
export function expressPathsOf(target: string): string[] {
  const path = pathOf(target);
  if (!NEEDS_LEGACY_PARSER.test(target)) return [path];
  if (REWRITTEN_BY_LEGACY_PARSER.test(path)) return [];
  // A backslash at a mount point becomes a doubled slash, so it must not look like the plain path.
  return path.includes("\\") ? [path.replaceAll("\\", "/"), path.replaceAll("\\", "//")] : [path];
}
