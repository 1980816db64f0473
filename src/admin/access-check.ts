import { createCrossSiteTests } from "../core/cross-site.js";
import { type DirectoryMemory, MEMORY } from "../core/directory.js";
import type { Check, Exchange } from "../core/exchange.js";
import { KEY_PREFIX } from "../core/login-records.js";
import type { Refusal } from "../core/verdict.js";
import { challengeFor } from "../frameworks/framework.js";
import { Rejection, throttled, unavailable } from "../site/answers.js";
import { after } from "../support/eventually.js";
import type { Fields } from "../support/fields.js";
import { checkOf, mountedOn, type Settings } from "./settings.js";
import { usernameOf } from "./typed-name.js";

/** The instance's own login and guard. Each member throws a Rejection for a caller who may not go on. */
export interface AccessCheck {
  refuseOtherSites(exchange: Exchange): void;
  /** For the routes that ask for no login, and so would never look at the key. */
  refuseKeys(exchange: Exchange): void;
  admit(exchange: Exchange): Promise<void>;
  /** For a request whose user has just logged in. */
  guard(exchange: Exchange): Promise<void>;
  logIn(exchange: Exchange, body: Fields): Promise<void>;
  logOut(exchange: Exchange): Promise<void>;
}

/** The same Exchange, with some of its members replaced. */
const amended = (exchange: Exchange, members: Partial<Exchange>): Exchange =>
  Object.create(exchange, Object.getOwnPropertyDescriptors(members));

export const WRONG_CREDENTIALS = "The name or the password is wrong.";
const OWES_FACTOR =
  "One of your roles needs a second factor. Set one up in your account, and then sign in here again.";
const NEEDS_CODE =
  "This user has a second factor, so a password is not enough. The console's sign-in asks for the code where accounts() is mounted on the same instance.";

const keyRefused = (): Rejection =>
  new Rejection(403, "api-key", "An API key cannot use the console. Sign in with a password.");

function rejectionOf({ status, reason, retryAfter = 1 }: Refusal, accountUrl: string | undefined): Rejection {
  if (reason === "unavailable") return unavailable();
  if (reason === "throttled") return throttled(retryAfter);
  const lacksFactor = reason === "second-factor-required";
  if (status === 403 && lacksFactor)
    return new Rejection(403, reason, OWES_FACTOR, accountUrl ? { Link: `<${accountUrl}>; rel="help"` } : {});
  if (status === 403) return new Rejection(403, "forbidden", "This user is not an administrator.");
  const other = lacksFactor ? NEEDS_CODE : "Sign in to go on.";
  const message = reason.endsWith("-credentials") ? WRONG_CREDENTIALS : other;
  // Not the app's challenge: for Basic, the browser would lay its own prompt over the page.
  return new Rejection(401, reason, message, { "WWW-Authenticate": challengeFor(reason, "Bearer") });
}

export function createAccessCheck(settings: Settings): AccessCheck {
  const { cansec, options, roles, idOf, directory, reported, secondFactorRoles } = settings;
  // The app's `trustedOrigins` are trusted with the app, not with the console.
  const crossSite = createCrossSiteTests([]);
  const memory = directory[MEMORY] as DirectoryMemory;
  const holdsRole = secondFactorRoles.before(checkOf(cansec.restrictToRoles(roles)));

  function insisting(name: string, check: Check): (exchange: Exchange) => Promise<void> {
    const run = reported(check, name);
    return async (exchange) => {
      const verdict = await run(amended(exchange, { unauthenticatedAnswer: undefined }));
      if (!verdict.allowed) throw rejectionOf(verdict, mountedOn(settings)?.pageUrl());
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
    refuseKeys(exchange) {
      if (exchange.header("authorization")?.split(/ +/)[1]?.startsWith(KEY_PREFIX)) throw keyRefused();
    },
    guard,
    async admit(exchange) {
      // Even after the app's own `validate`, which may be another instance's.
      await validate(exchange);
      // A key that could give roles or set passwords would be worth more than its owner's login.
      if (exchange.identity?.isKey) throw keyRefused();
      await guard(exchange);
    },
    async logIn(exchange, { username, password }) {
      const names = options.loginFields;
      const name = typeof username === "string" ? await usernameOf(settings, username) : username;
      const body = { [names?.username ?? "username"]: name, [names?.password ?? "password"]: password };
      await login(amended(exchange, { body, hasUnreadBody: () => false }));
      await guard(exchange);
    },
    async logOut(exchange) {
      await exchange.call((request, ...others) => cansec.clear(request as object, ...others));
    },
  };
}
