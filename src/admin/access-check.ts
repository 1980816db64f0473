import { createCrossSiteTests } from "../core/cross-site.js";
import { type DirectoryMemory, MEMORY } from "../core/directory.js";
import type { Check, Exchange } from "../core/exchange.js";
import type { Refusal } from "../core/verdict.js";
import { challengeFor } from "../frameworks/framework.js";
import { Rejection, unavailable } from "../site/answers.js";
import { after } from "../support/eventually.js";
import type { Fields } from "../support/fields.js";
import { checkOf, type Settings } from "./settings.js";

/** The instance's own login and guard. Each member throws a Rejection for a caller who may not go on. */
export interface AccessCheck {
  refuseOtherSites(exchange: Exchange): void;
  admit(exchange: Exchange): Promise<void>;
  logIn(exchange: Exchange, body: Fields): Promise<void>;
  logOut(exchange: Exchange): Promise<void>;
}

/** The same Exchange, with some of its members replaced. */
const amended = (exchange: Exchange, members: Partial<Exchange>): Exchange =>
  Object.create(exchange, Object.getOwnPropertyDescriptors(members));

function rejectionOf({ status, reason, retryAfter }: Refusal): Rejection {
  if (reason === "unavailable") return unavailable();
  if (reason === "throttled") {
    const wait = { "Retry-After": String(retryAfter) };
    return new Rejection(429, reason, `Too many attempts. Try again in ${retryAfter} seconds.`, wait);
  }
  if (status === 403) return new Rejection(403, "forbidden", "This user is not an administrator.");
  const message = reason.endsWith("-credentials")
    ? "The name or the password is wrong."
    : "Sign in to go on.";
  // Not the app's challenge: for Basic, the browser would lay its own prompt over the page.
  return new Rejection(401, reason, message, { "WWW-Authenticate": challengeFor(reason, "Bearer") });
}

export function createAccessCheck({
  cansec,
  options,
  roles,
  idOf,
  directory,
  reported,
}: Settings): AccessCheck {
  // The app's `trustedOrigins` are trusted with the app, not with the console.
  const crossSite = createCrossSiteTests([]);
  const memory = directory[MEMORY] as DirectoryMemory;
  const holdsRole = checkOf(cansec.restrictToRoles(roles));

  function insisting(name: string, check: Check): (exchange: Exchange) => Promise<void> {
    const run = reported(check, name);
    return async (exchange) => {
      const verdict = await run(amended(exchange, { unauthenticatedAnswer: undefined }));
      if (!verdict.allowed) throw rejectionOf(verdict);
    };
  }

  const validate = insisting("validate", checkOf(cansec.validate));
  const login = insisting("login", checkOf(cansec.login));
  const guard = insisting("admin", (exchange) =>
    after(exchange.user && memory.load(idOf(exchange.user)), () => holdsRole(exchange)),
  );

  return {
    refuseOtherSites(exchange) {
      // Reading is refused like writing.
      if (crossSite.mayForge(amended(exchange, { method: "POST" })))
        throw new Rejection(403, "cross-site", "The console takes no request from another site.");
    },
    async admit(exchange) {
      // Even after the app's own `validate`, which may be another instance's.
      await validate(exchange);
      await guard(exchange);
    },
    async logIn(exchange, { username, password }) {
      const names = options.loginFields;
      const body = { [names?.username ?? "username"]: username, [names?.password ?? "password"]: password };
      await login(amended(exchange, { body, hasUnreadBody: () => false }));
      await guard(exchange);
    },
    async logOut(exchange) {
      await exchange.call((request, ...others) => cansec.clear(request as object, ...others));
    },
  };
}
