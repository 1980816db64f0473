import { badOption } from "../../core/errors.js";
import { guardOf } from "../../guards/guard.js";
import { type KoaLayer, type KoaRouter, routerOf } from "./routing.js";
import type { KoaContext } from "./types.js";

const isMiddleware = ({ methods }: KoaLayer): boolean => methods.length === 0;
const hasGuard = (layer: KoaLayer): boolean => isMiddleware(layer) && layer.stack.some(guardOf);

function skipsIn(router: KoaRouter, { path, method }: KoaContext): boolean {
  if (
    router.exclusive &&
    router.match(path, method).pathAndMethod.some(hasGuard) &&
    router.match(path, method).route
  )
    throw badOption(
      "an exclusive router runs no middleware, so a guard in its use() would guard nothing. Put it on each route.",
    );
  const isSkipped = (layer: KoaLayer): boolean =>
    isMiddleware(layer) &&
    !layer.regexp.ignoreCase &&
    !layer.regexp.test(path) &&
    new RegExp(layer.regexp, "i").test(path);
  return /[A-Z]/.test(path) && router.stack.some(isSkipped) && router.match(path, method).route;
}

/** Whether a router takes this path's letter case for a route, but not for its middleware, which may be the app's own check. */
export function skipsMiddleware(ctx: KoaContext): boolean {
  const own = routerOf(ctx);
  if (own) return skipsIn(own, ctx);
  return ctx.app.middleware.some((middleware) => {
    const router = routerOf(middleware);
    return router !== undefined && skipsIn(router, ctx);
  });
}
