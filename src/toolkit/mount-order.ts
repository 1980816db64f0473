import type { Check } from "../core/exchange.js";
import { hasAnyUser } from "../frameworks/request-identity.js";
import type { WarnOnce } from "../support/warnings.js";

/** Tells an app that has left `validate` out, or mounted it after its routes, why right credentials get 401. */
export class MountOrder {
  constructor(
    private readonly warnOnce: WarnOnce,
    public hasLookedForUser: boolean,
  ) {}

  watching(guard: Check): Check {
    return (exchange) => {
      if (
        !this.hasLookedForUser &&
        !hasAnyUser(exchange.request) &&
        /^(?:basic|bearer) /i.test(exchange.header("authorization") ?? "")
      )
        this.warnOnce(
          "no-validate",
          "A request with credentials reached a guard, but cansec.validate has not run, so the caller is anonymous. Mount it before your routes: app.use(cansec.validate).",
        );
      return guard(exchange);
    };
  }
}
