import { fetchFramework } from "./frameworks/fetch/adapter.js";
import type { FetchCallbacks, Middleware } from "./frameworks/fetch/types.js";
import type { RuleControls, RuleOptions } from "./policy/authorizer.js";
import type { Toolkit } from "./toolkit/instance.js";
import type { ToolkitOptions } from "./toolkit/options.js";
import { createProtect, type Protect } from "./toolkit/protect.js";
import { createToolkit, getAuthMethod, getUser } from "./toolkit/toolkit.js";

export type { AppContext, ProtectedHandler, RouteContext } from "./frameworks/fetch/types.js";
export type * from "./toolkit/public-types.js";
export { getAuthMethod, getUser, type Middleware };

/** What `init()` takes. */
export type Options<User = unknown> = ToolkitOptions<User, FetchCallbacks<User>>;

/** What `authorizer()` takes after the rules. */
export type AuthorizerOptions<User = unknown> = RuleOptions<FetchCallbacks<User>["loader"]>;

/** What `authorizer()` gives: middleware that can also `explain` and `reload`. */
export type Authorizer<User = unknown> = Middleware & RuleControls<User>;

/** What `init()` gives. */
export interface Cansec<User = unknown> extends Toolkit<User, Middleware, FetchCallbacks<User>> {
  /**
   * Wraps a handler, so that it runs only for a request that `validate` and the guards admit.
   * @example export const PUT = cansec.protect(cansec.restrictToSelf, async (request) => Response.json(await request.json()));
   */
  readonly protect: Protect;
}

/**
 * Makes an instance for handlers of the form `(request, context) => Response`, as in Next.js, Bun and Deno. A bad option throws here.
 *
 * @example
 * const cansec = init<Employee>({ sessionKey: process.env.SESSION_KEY, validate });
 * export const GET = cansec.protect(cansec.restrictToLoggedIn, (request) => Response.json(cansec.getUser(request)));
 */
export function init<User = unknown>(options: Options<User> = {}): Cansec<User> {
  const toolkit = createToolkit<User, Middleware, FetchCallbacks<User>>(options, fetchFramework);
  return { ...toolkit, protect: createProtect(toolkit.validate) };
}

export default { init, getUser, getAuthMethod };
