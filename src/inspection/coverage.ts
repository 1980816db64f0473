import { CansecError } from "../core/errors.js";
import type { Guard } from "../guards/guard.js";
import { capturedNames, includesPaths, sampleKeys } from "../paths/compare.js";
import { compilePattern } from "../paths/pattern.js";
import type { Policy } from "../policy/policy.js";
import { warn } from "../support/warnings.js";
import { isFastify } from "./apps/fastify.js";
import { platformOf } from "./apps/nest.js";
import { mayExempt, type PatternOf } from "./exemptions.js";
import { HIDDEN } from "./layers.js";
import { listRoutesNow, type Route } from "./routes.js";

const patternsOf =
  (route: Route, belowMount: string): PatternOf =>
  (fullPath) =>
    compilePattern(fullPath ? route.source : belowMount);

function rulesCover({ rows, objectRules, fullPath }: Policy, method: string, patternOf: PatternOf): boolean {
  // Such a file refuses whatever it does not allow.
  if (objectRules) return true;
  const pattern = patternOf(fullPath);
  const always = rows?.find(method, sampleKeys(pattern)).filter(({ params }) => !params);
  return includesPaths(always ?? [], pattern);
}

/** Whether the guard has its say on every request to the route. */
function covers({ shape }: Guard, method: string, patternOf: PatternOf): boolean {
  switch (shape.kind) {
    case "open":
    case "restriction":
      return true;
    case "passive":
    case "ifParam":
      return false;
    case "allOf":
      return shape.parts.some((part) => covers(part, method, patternOf));
    case "anyOf":
      return shape.parts.every((part) => covers(part, method, patternOf));
    case "unless":
      return !mayExempt(shape.exemption, method, patternOf) && covers(shape.guard, method, patternOf);
    case "rules":
      return rulesCover(shape.policy.current, method, patternOf);
  }
}

function paramsReadBy({ shape }: Guard): readonly string[] {
  if ("parts" in shape) return shape.parts.flatMap(paramsReadBy);
  if (shape.kind === "ifParam") return [shape.test[0], ...paramsReadBy(shape.guard)];
  if (shape.kind === "unless") return paramsReadBy(shape.guard);
  return (shape.kind === "restriction" && shape.params) || [];
}

/** A guard that is not given the route's `:user` believes the query's or refuses all, while the handler acts on the route's. */
function blindSpots({ source, steps }: Route): string[] {
  const named = capturedNames(compilePattern(source));
  return steps.flatMap(({ guard, sight }) =>
    paramsReadBy(guard)
      .filter((name) => named.includes(name) && !sight.params.includes(name))
      .map(
        (name) =>
          `${guard.name} cannot see :${name} from where it is mounted, so put it on the route or use mergeParams`,
      ),
  );
}

function partsThatRun(guard: Guard, method: string, patternOf: PatternOf): Guard[] {
  const { shape } = guard;
  if (shape.kind === "unless" && mayExempt(shape.exemption, method, patternOf)) return [];
  const inner = "parts" in shape ? shape.parts : "guard" in shape ? [shape.guard] : [];
  return [guard, ...inner.flatMap((part) => partsThatRun(part, method, patternOf))];
}

/** The guards that look for self in a parameter which the route lacks. */
export function selflessGuards(route: Route): { message: string; isError: boolean }[] {
  if (route.source.includes(HIDDEN)) return [];
  const named = capturedNames(compilePattern(route.source));
  const found = route.steps.flatMap(({ guard, source }) =>
    partsThatRun(guard, route.method, patternsOf(route, source)).flatMap(({ name, shape }) => {
      if (shape.kind !== "restriction" || !shape.selfParam || named.includes(shape.selfParam)) return [];
      return {
        message: `${name} takes nobody for self, since the path has no :${shape.selfParam}. Add it, or use restrictToParam() for an id in the body or the query.`,
        isError: shape.recipe?.settings.strict === true,
      };
    }),
  );
  return [...new Map(found.map((one) => [one.message, one])).values()];
}

const nameOf = ({ method, path }: Route): string => `${method === "*" ? "ALL" : method} ${path}`;

/** A guard, a rule or `open` stands before the route's handler, for all of its requests. */
export function isGuarded(route: Route): boolean {
  const isCovered = route.steps.some(({ guard, source }) =>
    covers(guard, route.method, patternsOf(route, source)),
  );
  return isCovered && blindSpots(route).length === 0;
}

/** Why a route that seems guarded is not. */
export function doubtsAbout(route: Route): string[] {
  const { source, steps, partial } = route;
  const has = (kind: string): boolean => steps.some(({ guard }) => guard.shape.kind === kind);
  return [
    ...blindSpots(route),
    ...partial.map(
      ({ guard, bypassedBy }) => bypassedBy && `${bypassedBy} in the path bypasses ${guard.name}`,
    ),
    source.includes(HIDDEN) &&
      "part of its path is hidden by the framework or is a regular expression, so it is not guessed",
    has("unless") && "unless() may exempt it",
    has("ifParam") && "ifParam() guards only some of its requests",
    has("rules") && "no rule covers all of it",
  ].filter((doubt) => typeof doubt === "string");
}

function check(app: unknown): void {
  const routes = listRoutesNow(app);
  const fail = (message: string): never => {
    throw new CansecError("CANSEC_UNGUARDED", `cansec: ${message}`);
  };
  if (routes.length === 0)
    fail("assertGuarded() sees no route in this app. Call it after the routes are added.");
  const lines = routes
    .filter((route) => !isGuarded(route))
    .map((route) => {
      const doubts = doubtsAbout(route).join("; ");
      return `  ${nameOf(route)}${doubts && `  (${doubts})`}`;
    });
  if (lines.length > 0)
    fail(
      `${lines.length === 1 ? "1 route is" : `${lines.length} routes are`} unguarded:\n${lines.join("\n")}\n` +
        "Put a guard before each handler, cover the route with a rule, or mark it public with cansec.open.",
    );
  const slips = routes.flatMap((route) =>
    selflessGuards(route).map(({ message, isError }) => ({
      line: `  ${nameOf(route)}: ${message}`,
      isError,
    })),
  );
  if (slips.length === 0) return;
  (slips.some(({ isError }) => isError) ? fail : warn)(
    `assertGuarded() found routes on which no user is self:\n${slips.map(({ line }) => line).join("\n")}`,
  );
}

/** Fastify's plugins add their routes later, so an app that has yet to start is checked when it does. */
export function assertGuarded(given: unknown): void {
  const app = platformOf(given);
  if (isFastify(app)) {
    try {
      app.addHook("onReady", async () => check(app));
      return;
    } catch {
      // It takes no more hooks, so it has all its routes.
    }
  }
  check(app);
}
