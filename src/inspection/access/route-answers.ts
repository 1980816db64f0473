import { listsMethod, withHead } from "../../core/methods.js";
import { compilePattern, type Pattern } from "../../paths/pattern.js";
import { http } from "../../support/packages.cjs";
import { remember } from "../../support/remember.js";
import { HIDDEN } from "../layers.js";
import type { Route, Step } from "../routes.js";
import { type Answer, allOf, depends, either } from "./answers.js";
import { GuardAnswers } from "./guard-answers.js";
import { guardText } from "./guard-text.js";
import { SECOND_FACTOR } from "./login-guards.js";

const NO_VALIDATE =
  "whether userFrom or the app's own middleware finds the user: no cansec.validate is sure to run before the guard";

/** Who reaches the routes of one app. `cansec routes` and the console's grid both ask this. */
export class RouteAnswers {
  private readonly patterns = new Map<string, Pattern>();

  constructor(private readonly guards = new GuardAnswers()) {}

  /** `held` are the user's own roles, and are absent for an anonymous caller. `hasFactor` takes `secondFactorRoles` as met. */
  of(route: Route, held: readonly string[] | undefined, hasFactor = false): Answer {
    const methods = route.method === "*" ? http().METHODS : withHead([route.method]);
    return either(
      methods.map((method) => this.ofMethod(route, method, held, hasFactor)),
      "the method",
    );
  }

  private ofMethod(
    route: Route,
    method: string,
    held: readonly string[] | undefined,
    hasFactor: boolean,
  ): Answer {
    const compiled = (source: string): Pattern =>
      remember(this.patterns, source, () => compilePattern(source));
    const ask = ({ guard, source, knowsUser }: Step): Answer => {
      const patternOf = (fullPath: boolean): Pattern => compiled(fullPath ? route.source : source);
      const answer = this.guards.of(guard, { method, roles: held, patternOf });
      if (!held) return answer;
      const orAnonymous = (known: Answer, doubt: string): Answer =>
        either([known, this.guards.of(guard, { method, roles: undefined, patternOf })], doubt);
      const mayOwe = !hasFactor && guard.asksSecondFactorOf?.(held);
      const ofUser = mayOwe ? orAnonymous(answer, SECOND_FACTOR) : answer;
      return knowsUser ? ofUser : orAnonymous(ofUser, NO_VALIDATE);
    };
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
}
