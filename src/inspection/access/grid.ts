import { doubtsAbout, isGuarded, selflessGuards } from "../coverage.js";
import type { Route } from "../routes.js";
import { inOneScope } from "../rules/role-names.js";
import type { Answer } from "./answers.js";
import { guardTextsOf } from "./guard-text.js";
import { misspellingsIn } from "./misspellings.js";
import { guardsOf, rolesKnownTo } from "./named-roles.js";
import { RouteAnswers } from "./route-answers.js";

export interface GridRoute {
  readonly method: string;
  readonly path: string;
  readonly guarded: boolean;
  readonly guards: readonly string[];
  /** Why a route that seems guarded is not. */
  readonly doubts: readonly string[];
  /** The guards that can take nobody for self. */
  readonly warnings: readonly string[];
  /** One for each of the grid's callers. */
  readonly access: readonly (Answer & { readonly who: string })[];
}

export interface Grid {
  /** `anonymous`, `authenticated` for a user with no role, and then the roles. */
  readonly callers: readonly string[];
  readonly routes: readonly GridRoute[];
  /** Roles, actions and resources that the guards probably misspell. */
  readonly misspellings: readonly string[];
}

export function gridOf(routes: readonly Route[], chosen?: readonly string[]): Grid {
  const roles = chosen ?? [...new Set(rolesKnownTo(guardsOf(routes)).map(inOneScope))].sort();
  const callers: [string, string[] | undefined][] = [
    ["anonymous", undefined],
    ["authenticated", []],
    ...roles.map((role): [string, string[]] => [role, [role]]),
  ];
  const answers = new RouteAnswers();
  return {
    callers: callers.map(([who]) => who),
    misspellings: misspellingsIn(guardsOf(routes)),
    routes: routes.map((route) => {
      const { method, path } = route;
      const guarded = isGuarded(route);
      return {
        method: method === "*" ? "ALL" : method,
        path,
        guarded,
        guards: guardTextsOf(route),
        doubts: guarded ? [] : doubtsAbout(route),
        warnings: selflessGuards(route).map(({ message }) => message),
        access: callers.map(([who, held]) => ({ who, ...answers.of(route, held) })),
      };
    }),
  };
}
