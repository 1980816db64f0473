import type { CrossSiteTests } from "../core/cross-site.js";
import type { Exchange } from "../core/exchange.js";
import { isTokenRefusal } from "../core/verdict.js";
import { after, type Eventually } from "../support/eventually.js";
import { Failure, type WayIn } from "./methods/method.js";
import type { Authenticated, Pipeline } from "./pipeline.js";
import type { SessionLogin } from "./sessions/record.js";

/** `undefined` is an anonymous caller. */
export type AuthenticationResult = Authenticated | Failure | undefined;

const CROSS_SITE = new Failure("cross-site", {
  detail: `The cookie, or the password that the browser remembers, came from a page on another origin. If that page is yours, add it to "trustedOrigins".`,
});

/** Tries the ways in, and passes what one finds through the pipeline. It changes nothing of the request or the response. */
export class Authenticator {
  constructor(
    private readonly ways: readonly WayIn[],
    private readonly pipeline: Pipeline,
    private readonly crossSite: CrossSiteTests,
  ) {}

  authenticate(
    exchange: Exchange,
    held: SessionLogin | undefined,
    from = 0,
  ): Eventually<AuthenticationResult> {
    const way = this.ways[from];
    if (!way) return undefined;
    const next = (): Eventually<AuthenticationResult> => this.authenticate(exchange, held, from + 1);
    const fail = (failure: Failure): Eventually<AuthenticationResult> =>
      exchange.allowsStaleToken && isTokenRefusal(failure.reason) ? next() : failure;
    return after(way(exchange, held), (found) => {
      if (!found) return next();
      if (found instanceof Failure) return fail(found);
      return after(this.pipeline.check(found, held), (result) => {
        // A cookie is no claim to be anyone, so one whose login has ended is not an error.
        if (result instanceof Failure) return found.isCookie ? next() : fail(result);
        return found.isAmbient && this.crossSite.mayForge(exchange) ? CROSS_SITE : result;
      });
    });
  }
}
