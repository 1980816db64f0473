import { messageOf } from "../core/errors.js";
import { admission } from "../core/verdict.js";
import { answerTo } from "../site/answers.js";
import { type FastifyCansec, hostOf } from "../site/hosts.js";
import { warn } from "../support/warnings.js";
import { apiRoutes } from "./api.js";
import { createContext } from "./context.js";
import { handOver } from "./flows/hand-over.js";
import { mountedAccounts } from "./mounted.js";
import { createPages } from "./pages/index.js";
import { resealSeeds } from "./second-factor/rotation.js";
import { createSite } from "./site.js";
import type { AccountsOptions } from "./types.js";

export type { AccountPagesOptions, AccountPageTexts } from "./pages/options.js";
export type { AccountsOptions, AccountUsers, Mail, MailKind } from "./types.js";

const OPEN = admission("open");

/**
 * Registration, login, password reset, a second factor, devices and API keys, as a Fastify plugin. A bad option throws here.
 * @example app.register(accounts(cansec, { baseUrl, send }), { prefix: "/account" });
 */
export function accounts<User extends object>(
  cansec: FastifyCansec,
  options: AccountsOptions<User>,
): (app: object, options: object) => Promise<void>;
/**
 * Registration, login, password reset, a second factor, devices and API keys, as middleware. Mount it before
 * `cansec.validate`: it finds its users itself. A bad option throws here.
 *
 * @example
 * app.use("/account", accounts(cansec, { baseUrl, send, register: true })); // Express
 * app.use(accounts(cansec, { baseUrl, send, path: "/account" })); // Koa and Hono
 * server.pre(accounts(cansec, { baseUrl, send, path: "/account" })); // restify
 */
export function accounts<Middleware, User extends object = object>(
  cansec: { readonly validate: Middleware },
  options: AccountsOptions<User>,
): Middleware;
export function accounts(cansec: unknown, options: AccountsOptions): unknown {
  const context = createContext(cansec, options);
  const { internals, recorder } = context;
  const host = hostOf(internals.framework);
  const parts = [
    { routes: apiRoutes(context, host), answerTo },
    ...(options.pages === false ? [] : [createPages(context, host)]),
  ];
  recorder.recordsDevices = recorder.recordsEvents = true;
  recorder.acceptsKeys = options.keys !== false;
  context.logins.handOver = (exchange, pending) => handOver(context, exchange, pending);
  internals.mounted.accounts = mountedAccounts(context);
  resealSeeds(context).catch((error) => {
    // With no previous key there was nothing to move.
    if (context.keys.previous.length > 0)
      warn(
        `Second factors could not be moved to the current key, so keep "previousKeys" until after another start: ${messageOf(error)}`,
      );
  });
  return host.mount(createSite(context, host, parts), {
    ...internals,
    path: options.path?.replace(/\/$/, "") ?? "",
    guard: { name: "accounts", check: () => OPEN, shape: { kind: "open" } },
    routes: Object.fromEntries(
      parts
        .flatMap(({ routes }) => Object.entries(routes))
        .map(([path, route]) => [path, Object.keys(route) as ("GET" | "POST")[]]),
    ),
  });
}
