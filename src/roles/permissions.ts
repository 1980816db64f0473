import { toMethod } from "../core/methods.js";
import { remember } from "../core/remember.js";
import type { Routing } from "../core/routing.js";
import { matchPath } from "../paths/match.js";
import { type Indexed, PathIndex } from "../paths/path-index.js";
import { compilePattern } from "../paths/pattern.js";
import { readPath, UnreadablePath } from "../paths/readings.js";
import { WantedRoles } from "./wanted-roles.js";

export interface Grant {
  readonly role: string;
  /** A name, a path pattern, or `*` for every name and path. */
  readonly resource: string;
  readonly actions: readonly string[];
}

/** Who may do each action on one resource. */
type Holders = Map<string, WantedRoles>;

interface PathGrants extends Indexed {
  readonly holders: Holders;
}

export const isPathResource = (resource: string): boolean => resource.startsWith("/");

/** On a path, an action that is an HTTP method may be written in any case. */
const pathAction = (action: string): string => toMethod(action) ?? action;

function mayDo(
  holders: Holders | undefined,
  action: string,
  held: readonly string[],
  params: object,
): boolean {
  return Boolean(holders?.get(action)?.areAmong(held, params) || holders?.get("*")?.areAmong(held, params));
}

/** Grants, indexed by resource and action. */
export class Permissions {
  private readonly names = new Map<string, Holders>();
  private readonly paths = new PathIndex<PathGrants>();

  /** Throws a TextFault for a path that is no pattern. */
  constructor(grants: readonly Grant[]) {
    const patterns = new Map<string, Holders>();
    for (const { role, resource, actions } of grants) {
      const allow = (resources: Map<string, Holders>, spelt: readonly string[]): void => {
        const holders = remember(resources, resource, (): Holders => new Map());
        for (const action of spelt) remember(holders, action, () => new WantedRoles()).add(role);
      };
      if (!isPathResource(resource)) allow(this.names, actions);
      if (isPathResource(resource) || resource === "*") {
        const methods = actions.map(pathAction);
        allow(patterns, methods.includes("GET") ? [...methods, "HEAD"] : methods);
      }
    }
    const tokens = new Map();
    for (const [position, [path, holders]] of [...patterns].entries()) {
      this.paths.add({ ...compilePattern(path, false, tokens), methods: ["*"], position, holders });
    }
  }

  allowName(held: readonly string[], action: string, name: string): boolean {
    return mayDo(this.names.get(name), action, held, {}) || mayDo(this.names.get("*"), action, held, {});
  }

  /** A grant opens only what the router would deliver to a route with its pattern. */
  allowPath(held: readonly string[], action: string, routing: Routing): boolean {
    try {
      const readings = readPath(routing);
      const method = pathAction(action);
      return this.paths.find("*", readings.keys).some((grants) => {
        const match = matchPath(grants, readings);
        return (
          match?.isRouted && match.captures.every((params) => mayDo(grants.holders, method, held, params))
        );
      });
    } catch (error) {
      if (error instanceof UnreadablePath) return false;
      throw error;
    }
  }
}
