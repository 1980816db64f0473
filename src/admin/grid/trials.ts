import type { Grant, LiveDefinitions } from "../../core/directory.js";
import type { Answer } from "../../inspection/access/answers.js";
import type { Ask, Permission } from "../../inspection/access/asked-permissions.js";
import { AssumedGrants } from "../../inspection/access/assumed-grants.js";
import { GuardAnswers } from "../../inspection/access/guard-answers.js";
import { RouteAnswers } from "../../inspection/access/route-answers.js";
import type { Route } from "../../inspection/routes.js";
import { PatternTree } from "../../inspection/rules/pattern-tree.js";
import { inOneScope } from "../../inspection/rules/role-names.js";
import { compilePattern, type Pattern, type SharedTokens } from "../../paths/pattern.js";
import { Access } from "../../roles/access.js";
import { isPathResource } from "../../roles/permissions.js";
import { remember } from "../../support/remember.js";
import type { AppReading } from "./app-reading.js";

/** Asks who reaches a route: as things are, and with one grant more or less. */
export class Trials {
  private readonly assumed: AssumedGrants;
  private readonly answers: RouteAnswers;
  private readonly byResource = new Map<string, Grant[]>();
  private readonly byRoute = new Map<Route, readonly Grant[]>();
  private paths: PatternTree<Pattern & { resource: string }> | undefined;

  constructor(
    live: LiveDefinitions,
    private readonly reading: AppReading,
    private readonly stored: readonly Grant[],
  ) {
    const assumed = new AssumedGrants(live);
    const viewOf = (access: Access): Access =>
      access.live === live ? new Access(access.definitions, access.ownRoles, assumed) : access;
    [this.assumed, this.answers] = [assumed, new RouteAnswers(new GuardAnswers(viewOf))];
    for (const grant of stored) remember(this.byResource, grant.resource, () => []).push(grant);
  }

  /** `roles` is absent for an anonymous caller. */
  now(route: Route, roles: readonly string[] | undefined): Answer {
    return this.under(this.grantsFor(route), route, roles);
  }

  /** For a holder of the role, with and without its own grant of the permission. */
  compare(route: Route, role: string, { action, resource }: Permission): [granted: Answer, bare: Answer] {
    const others = this.grantsFor(route).filter(
      (one) => one.role !== role || one.resource !== resource || one.actions[0] !== action,
    );
    const grant = { role, resource, actions: [action] };
    return [this.under([...others, grant], route, [role]), this.under(others, route, [role])];
  }

  private under(grants: readonly Grant[], route: Route, roles: readonly string[] | undefined): Answer {
    this.assumed.assume(grants, "instead");
    return this.answers.of(route, roles?.map(inOneScope));
  }

  /** Only the grants that the route may ask for, so that a cell costs the same in a large directory. */
  private grantsFor(route: Route): readonly Grant[] {
    return remember(this.byRoute, route, () => {
      const asks = this.reading.asksOn(route);
      if (asks.some(({ resource }) => resource === undefined)) return this.stored;
      const resources = new Set(asks.flatMap((ask) => ["*", ...this.resourcesNear(ask)]));
      return [...resources].flatMap((resource) => this.byResource.get(resource) ?? []);
    });
  }

  private resourcesNear({ resource = "", pattern }: Ask): string[] {
    if (!pattern) return [resource];
    const tokens: SharedTokens = new Map();
    this.paths ??= new PatternTree(
      [...this.byResource.keys()]
        .filter(isPathResource)
        .map((path) => ({ ...compilePattern(path, false, tokens), resource: path })),
    );
    return this.paths.near(pattern).map((one) => one.resource);
  }
}
