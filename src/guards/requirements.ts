import { throwIfError } from "../app-code/answers.js";
import type { AppCall, Exchange } from "../core/exchange.js";
import { isSameId } from "../core/hex-ids.js";
import type { IdOf } from "../core/ids.js";
import { idText } from "../core/ids.js";
import { candidateValues } from "../core/inputs.js";
import { asUser } from "../policy/as-user.js";
import type { Access } from "../roles/access.js";
import { narrowingOf, withoutRoles } from "../roles/narrowed-user.js";
import { isPathResource } from "../roles/permissions.js";
import { WantedRoles } from "../roles/wanted-roles.js";
import { after, type Eventually } from "../support/eventually.js";
import { fieldReader, ownField } from "../support/fields.js";
import type { GuardSettings } from "./guard.js";

/** One reason to admit a user who is logged in. */
export interface Requirement {
  (exchange: Exchange): Eventually<boolean>;
  /** The route's parameters that it must see, to judge the value that the handler acts on. */
  readonly params?: readonly string[];
  /** The route's parameter that says who is self. */
  readonly selfParam?: string | undefined;
}

const READING_METHODS = ["GET", "HEAD", "OPTIONS"];

/** An API key that lists roles may only read. A WebSocket opens with GET, and then carries anything. */
export const isLoggedIn: Requirement = (exchange) =>
  !narrowingOf(exchange.user) ||
  (READING_METHODS.includes(exchange.method) && !/websocket/i.test(exchange.header("upgrade") ?? ""));

/** An API key that lists roles owns nothing. */
const ownerId = (idOf: IdOf, { user }: Exchange): string | undefined =>
  narrowingOf(user) ? undefined : idOf(user);

export function holdsRole(access: Access, roles: readonly string[]): Requirement {
  const wanted = new WantedRoles(roles);
  return (exchange) =>
    wanted.areAmong(access.rolesOf(exchange.user), wanted.hasScopes ? exchange.params : {}) === true;
}

export function mayReachPath(access: Access): Requirement {
  return (exchange) => access.canReach(exchange.user, exchange.method, exchange.routing(true));
}

/** In a resource such as `/posts/:id`, the route's parameters are filled in. */
export function mayDo(access: Access, action: string, resource: string): Requirement {
  if (!isPathResource(resource)) return ({ user }) => access.can(user, action, resource);
  return ({ user, params }) => {
    const path = resource.replace(/(?<=\/):(\w+)/g, (written, name) => {
      const value = ownField(params, name);
      return value === undefined ? written : encodeURIComponent(idText(value) ?? "\0");
    });
    return access.can(user, action, path);
  };
}

const isRouted = ({ params }: Exchange, name: string): boolean => ownField(params, name) !== undefined;

function isNamedBy(exchange: Exchange, name: string, id: string): boolean {
  const values = candidateValues(exchange, name);
  return values.length > 0 && values.every((value) => isSameId(idText(value), id));
}

/** Only the route counts: with `?user=` and their own id, anyone would be self. */
export function isSelf({ idOf, selfParam }: GuardSettings): Requirement {
  const holds = (exchange: Exchange): boolean => {
    const id = ownerId(idOf, exchange);
    return id !== undefined && isRouted(exchange, selfParam) && isNamedBy(exchange, selfParam, id);
  };
  return Object.assign(holds, { params: [selfParam], selfParam });
}

/** The app names these parameters, so the query and the body count. But they must not outvote the route. */
export function namedByParam(idOf: IdOf, names: readonly string[]): Requirement {
  const holds = (exchange: Exchange): boolean => {
    const id = ownerId(idOf, exchange);
    const routed = names.filter((name) => isRouted(exchange, name));
    return (
      id !== undefined && (routed.length > 0 ? routed : names).some((name) => isNamedBy(exchange, name, id))
    );
  };
  return Object.assign(holds, { params: names });
}

export function namedByField(idOf: IdOf, fields: readonly string[], getItem: AppCall): Requirement {
  const readers = fields.map(fieldReader);
  return (exchange) => {
    const id = ownerId(idOf, exchange);
    if (id === undefined) return false;
    return after(exchange.call(getItem), (loaded) => {
      // Spread, because `every` would skip the holes of a sparse list.
      const items = Array.isArray(loaded) ? [...loaded] : [throwIfError(loaded)];
      return (
        items.length > 0 && items.every((item) => readers.some((read) => isSameId(idText(read(item)), id)))
      );
    });
  };
}

/** An API key that lists roles passes only where it would not without them. */
export function satisfies(predicate: AppCall): Requirement {
  const holds = (exchange: Exchange): Eventually<boolean> =>
    after(
      exchange.call((...args) => predicate(exchange.user, ...args)),
      (answer) => Boolean(throwIfError(answer)),
    );
  return (exchange) => {
    const { user } = exchange;
    if (!narrowingOf(user)) return holds(exchange);
    return after(
      holds(exchange),
      (asKey) => asKey && after(asUser(exchange, withoutRoles(user), holds), (anyway) => !anyway),
    );
  };
}
