import { type AccessRequest, type Exchange, USER_KEY } from "../core/exchange.js";
import { finishing } from "../support/eventually.js";

/** Judges the request as another user's, or as nobody's. The app's code sees that user on the request meanwhile. */
export function asUser<Request extends AccessRequest, Result>(
  accessRequest: Request,
  user: unknown,
  judge: (accessRequest: Request) => Result,
): Result {
  if (!("identity" in accessRequest)) {
    // A request that `explain` has made up is plain data.
    return judge({ ...accessRequest, user, request: { ...accessRequest.request, user, [USER_KEY]: user } });
  }
  const exchange = accessRequest as Request & Pick<Exchange, "identity">;
  const { identity } = exchange;
  exchange.identity = user ? { ...identity, user } : undefined;
  return finishing(
    () => judge(exchange),
    () => {
      exchange.identity = identity;
    },
  ) as Result;
}
