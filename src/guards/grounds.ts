import { after, type Eventually } from "../core/eventually.js";
import type { Exchange } from "../core/exchange.js";
import { fieldReader } from "../core/fields.js";
import { idText } from "../core/ids.js";
import { candidateValues } from "../core/inputs.js";
import { roleNames } from "../core/roles.js";

/** One reason to admit a user who is logged in. */
export type Ground = (exchange: Exchange) => Eventually<boolean>;

export type ItemGetter = (request: unknown, response: unknown) => unknown;

/** Reads a user's id and roles from the fields that the app named. */
export interface UserReader {
  id(user: unknown): string | undefined;
  roles(user: unknown): string[];
}

export function createUserReader(idField: string, rolesField: string): UserReader {
  const [readId, readRoles] = [fieldReader(idField), fieldReader(rolesField)];
  return { id: (user) => idText(readId(user)), roles: (user) => roleNames(readRoles(user)) };
}

export function holdsRole(users: UserReader, roles: readonly string[]): Ground {
  const wanted = new Set(roles);
  return ({ user }) => users.roles(user).some((role) => wanted.has(role));
}

export function namedByParam(users: UserReader, names: readonly string[]): Ground {
  return (exchange) => {
    const id = users.id(exchange.user);
    if (id === undefined) return false;
    return names.some((name) => {
      const values = candidateValues(exchange, name);
      return values.length > 0 && values.every((value) => idText(value) === id);
    });
  };
}

export function namedByField(users: UserReader, fields: readonly string[], getItem: ItemGetter): Ground {
  const readers = fields.map(fieldReader);
  return (exchange) => {
    const id = users.id(exchange.user);
    if (id === undefined) return false;
    return after(getItem(exchange.request, exchange.response), (loaded) => {
      // Spread, because `every` would skip the holes of a sparse list.
      const items = Array.isArray(loaded) ? [...loaded] : [loaded];
      return items.length > 0 && items.every((item) => readers.some((read) => idText(read(item)) === id));
    });
  };
}
