import { type Dialect, EXPRESS_DEFAULTS, expressPathsOf, pathOf, type Routing } from "../core/routing.js";
import { shareClass } from "../support/shared-class.js";
import { asSent, decodeFully, decodeUnreserved, foldCase } from "./spelling.js";

/** A path that has no one meaning. It gets 400. */
export class UnreadablePath extends Error {
  static {
    shareClass(UnreadablePath, "UnreadablePath");
  }
}

/** The ways in which one request's path may be read. */
export interface Readings {
  readonly dialect: Dialect;
  /** As the router compares it. */
  readonly routed: readonly string[];
  /** As a more forgiving router or a later handler might. */
  readonly decoded: readonly string[];
  /** As a file server would, where an encoded slash separates folders. */
  readonly asFile: string | undefined;
  readonly hasDoubledSlash: boolean;
  /** What to look up in the index. */
  readonly keys: readonly string[];
}

const UNUSUAL = /[^!-~]|[%;\\]|\/[/.]/;
const DOT_SEGMENT_OR_NUL = /(?:^|[/\\])\.\.?(?:[/\\;]|$)|\0/;
const HIDDEN_SEPARATOR = /%2f|%5c|\\/gi;

const distinct = (texts: readonly string[]): string[] => [...new Set(texts)];

function isReadable(path: string): boolean {
  try {
    return path.startsWith("/") && !DOT_SEGMENT_OR_NUL.test(decodeURIComponent(path));
  } catch {
    return false;
  }
}

/** People write `/café` where a client would send its escapes. */
export const urlOfText = (text: string): string => text.replace(/[ \u0080-\uffff]+/g, asSent);

/** A path that no request brought, as Express would route it with its default settings. */
export function routingOfText(text: string): Routing {
  const url = urlOfText(text);
  return { sent: pathOf(url), paths: expressPathsOf(url), dialect: EXPRESS_DEFAULTS };
}

/** One router's view of a path, with none of the other readings that a rule takes into account. */
export function readingAsSent(path: string, dialect: Dialect): Readings {
  return { dialect, routed: [path], decoded: [], asFile: undefined, hasDoubledSlash: false, keys: [] };
}

export function readPath({ sent, paths, dialect }: Routing): Readings {
  const [first] = paths;
  if (
    first?.startsWith("/") &&
    paths.length === 1 &&
    !UNUSUAL.test(first) &&
    (sent === first || !UNUSUAL.test(sent))
  ) {
    return {
      dialect,
      routed: paths,
      decoded: [],
      asFile: undefined,
      hasDoubledSlash: false,
      keys: [first.toLowerCase()],
    };
  }
  // `OPTIONS *` asks about the server as a whole.
  if (first === "*") return readPath({ sent: "/*", paths: ["/*"], dialect });
  if (first === undefined || ![sent, ...paths].every(isReadable)) throw new UnreadablePath();

  const routed = dialect.router === "find-my-way" ? paths.map(decodeUnreserved) : paths;
  const decoded = [...paths, first.replace(/;.*/s, "")].map(decodeFully);
  const asFile =
    first.search(HIDDEN_SEPARATOR) === -1 ? undefined : decodeFully(first.replace(HIDDEN_SEPARATOR, "/"));
  const keys = [...decoded, ...(asFile ? [asFile] : [])].map(foldCase);
  return {
    dialect,
    routed,
    decoded: distinct(decoded),
    asFile,
    hasDoubledSlash: paths.some((path) => path.includes("//")),
    keys: distinct(keys.flatMap((key) => [key, key.replace(/\/{2,}/g, "/")])),
  };
}
