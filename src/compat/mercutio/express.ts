import { checkOptions, FUNCTION } from "../../app-code/option-checks.js";
import { badCallback, badOption } from "../../core/errors.js";
import type { Middleware } from "../../frameworks/node/request.js";
import { after } from "../../support/eventually.js";
import type { Fields } from "../../support/fields.js";
import { isObject, isPlainObject, ownField } from "../../support/fields.js";
import { warn } from "../../support/warnings.js";
import { parseCookies } from "../shared/cookies.js";
import { callApp, errorWithStatus, gate, type Ruling, step } from "../shared/gate.js";
import { inTurn } from "../shared/in-turn.js";
import type { CompatRequest, OrAnnotated } from "../shared/types.js";
import { type Role, type RoleInput, segmentsOf } from "./role.js";
import { parseRoles, type Roles, type RolesInput, roleSet } from "./roles.js";
import { createVerifier, type Secret } from "./verifier.js";

export type { RoleInput, Roles, RolesInput };

export interface Identity {
  /** The payload of the verified token. */
  user: Fields | null;
  authenticated: boolean;
  roles: Roles;
}

declare global {
  namespace Express {
    interface Request {
      /** Set by `mercutio.identity()`. */
      identity: Identity;
    }
  }
}

export interface IdentityOptions {
  /** The default is the `Authorization` cookie, or else that header as it is. */
  tokenResolver?: OrAnnotated<(req: CompatRequest & { cookies: Fields }) => unknown>;
  /** The default is the payload's `roles`. */
  roleResolver?: OrAnnotated<(user: Fields) => unknown>;
}

export type Requirement = RoleInput | OrAnnotated<(req: CompatRequest) => unknown>;

/** Callers tell these errors apart by name. */
function refusal(status: number, name: string, message: string): Ruling {
  return (next) => next(Object.assign(errorWithStatus(status, message), { name }));
}

function defaultToken(req: CompatRequest): unknown {
  const cookie = ownField(req.cookies, "Authorization");
  return cookie || (typeof req.get === "function" ? req.get("Authorization") : req.headers?.authorization);
}

/**
 * Sets `req.identity` from a verified token. With no secret, every caller is anonymous.
 * @example app.use(mercutio.identity(process.env.TOKEN_SECRET));
 */
export function identity(secret?: Secret, options?: IdentityOptions): Middleware[];
export function identity(options: IdentityOptions): Middleware[];
export function identity(first?: Secret | IdentityOptions, second?: IdentityOptions): Middleware[] {
  const [secret, options]: [Secret?, IdentityOptions?] = isPlainObject(first)
    ? [undefined, first]
    : [first as Secret, second];
  checkOptions("identity()", options ?? {}, { tokenResolver: FUNCTION, roleResolver: FUNCTION }, warn);
  const verify = createVerifier(secret);
  const tokenOf = options?.tokenResolver ?? defaultToken;
  const rolesOf = options?.roleResolver ?? ((user: Fields) => user.roles || []);

  const identify = step("identity", async (req): Promise<Ruling> => {
    const anonymous: Identity = { user: null, authenticated: false, roles: roleSet([[]]) };
    const found = Object.assign(isObject(req.identity) ? req.identity : {}, anonymous);
    req.identity = found;
    const user = await verify(await callApp(tokenOf, req));
    if (!user) return true;
    const roles = roleSet([await callApp(rolesOf, user)]);
    Object.assign(found, { user, authenticated: true, roles });
    return true;
  });
  return [parseCookies, identify];
}

/** `users/${id}`, with an id of "1%2F2", names a place below user 1 while the handler serves another user. */
function holdsDecodedSlash(req: CompatRequest, { scope }: Role): boolean {
  if (!/%2f/i.test(String(req.originalUrl ?? req.url))) return false;
  return Object.values(req.params ?? {})
    .flat()
    .some(
      (value) =>
        typeof value === "string" &&
        value.includes("/") &&
        scope.toLowerCase().includes(segmentsOf(value).join("/").toLowerCase()),
    );
}

function judgeRole(req: CompatRequest, held: Roles, role: unknown, isComputed: boolean): Ruling {
  const wanted = role ? parseRoles([role]) : [];
  if (held.isAll(wanted) && !(isComputed && wanted.some((one) => holdsDecodedSlash(req, one)))) return true;
  const shown = isObject(role) ? wanted.map((one) => `${one.role}@${one.scope}`).join(", ") : role;
  return refusal(403, "InsufficientPermissionsError", `Insufficient permissions. ${shown} was required.`);
}

/**
 * Needs a verified identity, and every role that is given.
 * @example app.put("/teams/:id", mercutio.require((req) => `owner@teams/${req.params.id}`), saveTeam);
 */
function demand(...requirements: Requirement[]): Middleware {
  for (const fixed of requirements.filter((requirement) => typeof requirement !== "function")) {
    if (parseRoles([fixed]).length === 0) throw badOption("require() was given an empty list of roles.");
  }
  return gate("require", (req) => {
    if (!isObject(req.identity))
      throw badCallback("mercutio.require() needs mercutio.identity() to run before it.");
    const { authenticated, roles } = req.identity as Partial<Identity>;
    if (!authenticated || !roles)
      return refusal(401, "UnauthenticatedError", "Role was required, but user was not logged in.");
    const rulings = inTurn(
      requirements,
      (requirement) =>
        typeof requirement === "function"
          ? after<unknown, Ruling>(callApp(requirement, req), (role) => judgeRole(req, roles, role, true))
          : judgeRole(req, roles, requirement, false),
      (ruling) => ruling !== true,
    );
    return after(rulings, (all) => all.find((ruling) => ruling !== true) ?? true);
  });
}

/** Makes a set of roles. On the server it takes no token: `identity` verifies those. */
const mercutio = Object.assign((...roles: [RolesInput, ...RolesInput[]]): Roles => roleSet(roles), {
  identity,
  require: demand,
});

export { demand as require, mercutio as default, mercutio as "module.exports" };
