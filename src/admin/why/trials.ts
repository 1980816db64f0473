import { AskedPermissions, permissionFor } from "../../inspection/access/asked-permissions.js";
import { guardsOf, rolesAskedIn } from "../../inspection/access/named-roles.js";
import { rulingOn } from "../../inspection/access/resource-answers.js";
import { RouteAnswers } from "../../inspection/access/route-answers.js";
import { guardUnder } from "../../inspection/remake.js";
import { type Asked, isHidden, mayMeet, requestAt } from "../../inspection/requests/routes.js";
import type { Route, Step } from "../../inspection/routes.js";
import type { Settings } from "../settings.js";
import type { Trial } from "./remedies.js";
import { admits, authenticates } from "./steps.js";

export const decides = ({ guard }: Step): boolean => guard.shape.kind !== "passive";
export const mayRefuse = (step: Step): boolean => decides(step) && step.guard.shape.kind !== "open";

/** Gives nothing where some guard cannot be run dry or may not see the user, since no change could then be shown to pass. */
export function trialOfRoute({ access, options }: Settings, asked: Asked, route: Route): Trial | undefined {
  const steps = route.steps
    .filter(mayRefuse)
    .map((step) => ({ step, request: requestAt(asked, route, step) }));
  if (route.partial.some((step) => mayRefuse(step) && mayMeet(step, asked))) return undefined;
  if (!options.userFrom && steps.some(({ step }) => !step.knowsUser)) return undefined;
  if (steps.some(({ step }) => isHidden(step) || authenticates(step.guard))) return undefined;
  const answers = new RouteAnswers();
  return {
    roles: rolesAskedIn(guardsOf([route])),
    permissions: new AskedPermissions(access.live)
      .onRoute(route)
      .flatMap(permissionFor)
      // A route for every method needs a grant for this one only.
      .map((one) => (one.action === "*" && route.method === "*" ? { ...one, action: asked.method } : one)),
    params: steps[0]?.request.outerParams ?? {},
    under(viewOf) {
      const guards = steps.map(({ step, request }) => ({ guard: guardUnder(step.guard, viewOf), request }));
      return (user) => guards.every(({ guard, request }) => admits(guard, request, user));
    },
    mayPassWith: (roles) => answers.of({ ...route, method: asked.method }, roles, true).access !== "no",
  };
}

export const trialOfName = ({ access }: Settings, action: string, resource: string): Trial => ({
  roles: [],
  permissions: [{ action, resource }],
  params: {},
  under: (viewOf) => (user) => viewOf(access).can(user, action, resource),
  mayPassWith: (roles) => !rulingOn(access, resource, action, access.hierarchy.expand(roles)).deniesAll,
});
