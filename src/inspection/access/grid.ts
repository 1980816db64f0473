import { listsMethod, withHead } from "../../core/methods.js";
import { type Guard, partsOf } from "../../guards/guard.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import { resourceRulesOf } from "../../resources/resource.js";
import type { Access } from "../../roles/access.js";
import { http } from "../../support/packages.cjs";
import { remember } from "../../support/remember.js";
import { doubtsAbout, isGuarded, selfClaims } from "../coverage.js";
import { HIDDEN } from "../layers.js";
import type { Route, Step } from "../routes.js";
import { inOneScope } from "../rules/role-names.js";
import { rolesNamedBy } from "../rules/rule-set.js";
import { rulesOf } from "../rules/rules.js";
import { type Answer, allOf, depends, either } from "./answers.js";
import { GuardAnswers, grantsOf } from "./guard-answers.js";
import { guardText } from "./guard-text.js";

export interface GridRoute {
  readonly method: string;
  readonly path: string;
  readonly guarded: boolean;
  readonly guards: readonly string[];
  /** Why a route that seems guarded is not. */
  readonly doubts: readonly string[];
  /** Where a caller can claim to be self. */
  readonly warnings: readonly string[];
  /** One for each of the grid's callers. */
  readonly access: readonly (Answer & { readonly who: string })[];
}

export interface Grid {
  /** `anonymous`, `authenticated` for a user with no role, and then the roles. */
  readonly callers: readonly string[];
  readonly routes: readonly GridRoute[];
}

const NO_VALIDATE =
  "whether userFrom or the app's own middleware finds the user: no cansec.validate is sure to run before the guard";

function rolesIn(guards: readonly Guard[]): string[] {
  const [accesses, named] = [new Set<Access>(), new Set<string>()];
  for (const { name, shape } of new Set(guards.flatMap(partsOf))) {
    if (shape.kind === "rules") {
      accesses.add(shape.policy.current.access);
      for (const role of rulesOf(shape.policy.current).flatMap(rolesNamedBy)) named.add(role);
    } else if (shape.kind === "restriction" && shape.recipe) {
      const { settings, args } = shape.recipe;
      accesses.add(settings.access);
      const roles = name.endsWith("Roles") ? args.findLast((arg) => typeof arg !== "function") : [];
      for (const role of [roles].flat()) named.add(String(role));
    }
  }
  const defined = [...accesses].flatMap((access) => [
    ...[...access.definitions.inclusions, ...(access.live?.inclusions ?? [])].flat(2),
    ...grantsOf(access).map(({ role }) => role),
    ...resourceRulesOf(access).flatMap(({ roles }) => roles),
  ]);
  return [...new Set([...named, ...defined].map(inOneScope))].sort();
}

const unique = <Item>(items: readonly Item[]): Item[] => [...new Set(items)];

export function gridOf(routes: readonly Route[], chosen?: readonly string[]): Grid {
  const roles =
    chosen ??
    rolesIn(unique(routes.flatMap(({ steps, partial }) => [...steps, ...partial].map(({ guard }) => guard))));
  const callers: [string, string[] | undefined][] = [
    ["anonymous", undefined],
    ["authenticated", []],
    ...roles.map((role): [string, string[]] => [role, [role]]),
  ];
  const answers = new GuardAnswers();
  const patterns = new Map<string, Pattern>();
  const compiled = (source: string): Pattern => remember(patterns, source, () => compilePattern(source));

  function answerFor(route: Route, method: string, held: string[] | undefined): Answer {
    function ask({ guard, source, knowsUser }: Step): Answer {
      const patternOf = (fullPath: boolean): Pattern => compiled(fullPath ? route.source : source);
      const answer = answers.of(guard, { method, roles: held, patternOf });
      if (knowsUser || !held) return answer;
      return either([answer, answers.of(guard, { method, roles: undefined, patternOf })], NO_VALIDATE);
    }
    const partly = ({ guard, scope }: Step): Answer =>
      depends(
        `${guardText(guard)} on ${scope.source.replaceAll(HIDDEN, "/…")}, which only some requests meet`,
      );
    return allOf([
      ...route.steps.map(ask),
      ...route.partial
        .filter((step) => listsMethod([step.scope.method], method) && ask(step).access !== "yes")
        .map(partly),
    ]);
  }

  return {
    callers: callers.map(([who]) => who),
    routes: routes.map((route) => {
      const { method, path, steps } = route;
      const methods = method === "*" ? http().METHODS : withHead([method]);
      const guarded = isGuarded(route);
      return {
        method: method === "*" ? "ALL" : method,
        path,
        guarded,
        guards: steps
          .filter(({ guard }) => guard.shape.kind !== "passive")
          .map(({ guard }) => guardText(guard)),
        doubts: guarded ? [] : doubtsAbout(route),
        warnings: selfClaims(route),
        access: callers.map(([who, held]) => ({
          who,
          ...either(
            methods.map((one) => answerFor(route, one, held)),
            "the method",
          ),
        })),
      };
    }),
  };
}
