import { badOption, TextFault } from "../../core/errors.js";
import { expressPathsOf, pathOf, type Routing } from "../../core/routing.js";
import { expressRouting } from "../../frameworks/node/express-routing.js";
import { matchPath, type PathMatch } from "../../paths/match.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import { type Readings, readPath, UnreadablePath } from "../../paths/readings.js";
import type { SpeltPath } from "./regexps.js";
import type { CompatRequest } from "./types.js";

/** Express and Koa both answer an error that has these fields with its status. */
export function orBadRequest<T>(run: () => T): T {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof UnreadablePath)) throw error;
    throw Object.assign(new Error("The request's path has no one meaning."), { status: 400, expose: true });
  }
}

export function readOrRefuse(routing: Routing): Readings {
  return orBadRequest(() => readPath(routing));
}

export function matchOrRefuse(pattern: Pattern, readings: Readings): PathMatch | undefined {
  return orBadRequest(() => matchPath(pattern, readings));
}

/**
 * For the originals that read `req.path`. Express derives it from `req.url`, which tells more of how the router reads
 * it, so `path` itself counts where the app or a test has set it.
 */
export function pathRouting(req: CompatRequest, fullPath: boolean): Routing {
  const isSet = Object.hasOwn(req, "path") || typeof req.url !== "string";
  const path = isSet ? req.path : undefined;
  if (typeof path !== "string" || path === "") return expressRouting(req, fullPath);
  return expressRouting(Object.create(req, { url: { value: path } }), fullPath);
}

/** `req.path`: the path below the point where the middleware is mounted. */
export function readRelativePath(req: CompatRequest): Readings {
  return readOrRefuse(pathRouting(req, false));
}

export function spelt({ routed, decoded, asFile }: Readings): SpeltPath {
  const paths = [...routed, ...decoded, ...(asFile ? [asFile] : [])];
  const bare = paths.map((path) => path.replace(/\/+/g, "/").replace(/(?<=.)\/$/, ""));
  return { routed, spellings: [...paths, ...bare] };
}

/** A test's mock may leave the first slash out, which no client can. The originals trim it anyway. */
export const withRoot = (target: string): string =>
  /^(?:[/*]|[\w+.-]+:\/\/)/.test(target) ? target : `/${target}`;

/** The path as it was sent, before any mount point or rewrite. */
export function originalRouting(req: CompatRequest): Routing {
  const routing = expressRouting(req, false);
  const { originalUrl } = req;
  if (typeof originalUrl !== "string") return routing;
  const rooted = withRoot(originalUrl);
  return { ...routing, sent: pathOf(rooted), paths: expressPathsOf(rooted) };
}

/** A pattern that matches only this text. */
export function literalPattern(text: string): string {
  return text.replace(/[\\:*+?#^()[\]{}|]/g, "\\$&");
}

/** Compiles `source`, and blames a fault in it on `subject`. */
export function patternOf(subject: string, source: string): Pattern {
  try {
    return compilePattern(source);
  } catch (error) {
    throw error instanceof TextFault ? badOption(`${subject}: ${error.message}`) : error;
  }
}

/** `*b` is a wildcard and then "b" to the packages that came before Express 5, and a name to us. */
export function refuseNamedWildcard(subject: string, source: string): void {
  const named = /(?<!\\)\*[$\p{ID_Continue}]+/u.exec(source.replace(/\([^/)][^)]*\)/g, "()"))?.[0];
  if (!named) return;
  throw badOption(
    `${subject}: "${named}" means one thing in Express 4 and another in Express 5. ` +
      `Write a bare "*", or a parameter such as ":name(.*${named.slice(1)})".`,
  );
}
