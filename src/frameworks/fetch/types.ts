import type { Refusal } from "../../core/verdict.js";
import type { OrAnnotated } from "../framework.js";

/** A route's parameters. A catch-all segment gives a list. */
export type Params = Record<string, string | string[] | undefined>;

/** What a handler is given after the request. */
export interface RouteContext {
  params?: Params | Promise<Params>;
}

/** The context in a getter, a predicate or a loader, where `params` is no promise. In a loader, the rule's come first. */
export interface AppContext {
  params: Params;
}

export type Next = () => Promise<Response>;

/** A guard, for `protect`. */
export type Middleware = (request: Request, context: unknown, next: Next) => Promise<Response>;

export type Handler<Req, Context> = (request: Req, context: Context) => Response | PromiseLike<Response>;

/** What `protect` gives. */
export interface ProtectedHandler<Req = Request, Context = RouteContext> {
  (request: Req): Promise<Response>;
  (request: Req, context: Context): Promise<Response>;
}

export interface FetchCallbacks<User> {
  handlerArguments: [request: Request, context?: unknown];
  predicate: OrAnnotated<(user: User, request: Request, context: AppContext) => unknown>;
  getter: OrAnnotated<(request: Request, context: AppContext) => unknown>;
  loader: OrAnnotated<(request: Request, context: AppContext) => unknown>;
  userFrom: OrAnnotated<(request: Request) => unknown>;
  clientAddress: OrAnnotated<(request: Request, context: unknown) => string | null | undefined>;
  onRefusal: OrAnnotated<(refusal: Refusal, request: Request, context: unknown, next: Next) => unknown>;
}
