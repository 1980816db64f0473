import { createUserLookup, type LookUpUser, type Lookup } from "./authentication/user-lookup.js";
import { timed } from "./core/deadline.js";
import { type DirectoryMemory, MEMORY, type Member } from "./core/directory.js";
import { after, type Eventually } from "./core/eventually.js";
import type { Check, Fields } from "./core/exchange.js";
import { fieldReader, isObject, ownField } from "./core/fields.js";
import type { IdOf } from "./core/ids.js";
import { idText } from "./core/ids.js";
import { areReadable, roleNames, UNREADABLE_ROLE } from "./core/roles.js";
import type { WarnOnce } from "./core/warnings.js";
import type { Callbacks, ToolkitOptions } from "./options.js";
import { readInitDefinitions } from "./policy/definitions.js";
import { Access } from "./roles/access.js";

/** An instance's view of its users: their ids and roles, with those that a directory assigns. */
export interface Users {
  readonly idOf: IdOf;
  readonly access: Access;
  /** The directory's accounts, where they are the logins. */
  readonly accounts: LookUpUser | undefined;
  /** Brings a user's assignments into memory, and keeps them there for as long as `holder` lives. */
  readonly loadRoles: (user: unknown, holder: object) => Eventually<void>;
  /** Loads the roles of the request's user before a Check that needs them, or after one that finds the user. */
  readonly withRoles: Record<"before" | "after", (check: Check) => Check>;
  /**
   * A user object for an id, ready for `access`: the one that `validate` gives for it as a login, if that has
   * this id, or else one with nothing but the id and the assigned roles.
   */
  readonly userOf: (id: string) => Promise<object>;
}

/** Defines `a.b.c`, so that `fieldReader` finds it. */
function defineField(target: object, path: string, field: PropertyDescriptor): void {
  const [name = "", ...rest] = path.split(".");
  const define = (own: PropertyDescriptor): unknown =>
    Object.defineProperty(target, name, { enumerable: true, configurable: true, ...own });
  if (rest.length === 0) define(field);
  else {
    if (!isObject(ownField(target, name))) define({ value: {}, writable: true });
    defineField((target as Fields)[name] as object, rest.join("."), field);
  }
}

export function createUsers(options: ToolkitOptions<unknown, Callbacks>, warnOnce: WarnOnce): Users {
  const [idField, rolesField] = [options.fields?.id ?? "id", options.fields?.roles ?? "roles"];
  const [readId, readRoles] = [fieldReader(idField), fieldReader(rolesField)];
  const memory = options.directory?.[MEMORY] as DirectoryMemory | undefined;
  const lookUpUser =
    options.validate && timed("validate", createUserLookup(options.validate), options.timeout);
  const pinned = new WeakMap<object, Member>();
  const idOf = (user: unknown): string | undefined => idText(readId(user));

  function carriedRoles(user: unknown): string[] {
    const roles = readRoles(user);
    if (areReadable(roles)) return roleNames(roles);
    warnOnce(
      "unreadable-roles",
      `A user's "${rolesField}" holds something that is no role's name, so every deny rule for a role applies to them. Give a list of names.`,
    );
    return [...roleNames(roles), UNREADABLE_ROLE];
  }

  function loadRoles(user: unknown, holder: object): Eventually<void> {
    if (!memory || !user) return undefined;
    const id = idOf(user);
    if (id === undefined)
      warnOnce(
        "no-id",
        `A user has no id in "${idField}", so the directory gives it no roles. Check "fields.id".`,
      );
    return after(memory.load(id), (member) => void pinned.set(holder, member));
  }

  function toUser(id: string, member: Member | undefined): object {
    const user = {};
    defineField(user, idField, { value: id, writable: true });
    defineField(user, rolesField, {
      // Not a copy, in which a role would outlast its assignment.
      get: () => member?.roles ?? [],
      set: (value) => defineField(user, rolesField, { value, writable: true }),
    });
    return user;
  }

  const lookUpAccount = (login: string, password: string | undefined, shown?: string): Eventually<Lookup> =>
    after(memory?.findAccount(login, password, shown), (found) => ({
      user: found && toUser(login, found.member),
      version: found?.version,
    }));

  return {
    idOf,
    access: new Access(
      readInitDefinitions(options.roles, options.permissions),
      memory
        ? (user) => [...new Set([...carriedRoles(user), ...memory.assignedTo(idOf(user))])]
        : carriedRoles,
      memory?.definitions,
    ),
    accounts: memory && !lookUpUser ? lookUpAccount : undefined,
    loadRoles,
    withRoles: {
      before: (check) =>
        memory
          ? (exchange) => after(loadRoles(exchange.user, exchange.request), () => check(exchange))
          : check,
      after: (check) =>
        memory
          ? (exchange) =>
              after(check(exchange), (verdict) =>
                verdict.allowed ? after(loadRoles(exchange.user, exchange.request), () => verdict) : verdict,
              )
          : check,
    },
    async userOf(id) {
      const [member, found] = await Promise.all([memory?.load(id), lookUpUser?.(id, undefined)]);
      const user = isObject(found?.user) && idOf(found.user) === id ? found.user : toUser(id, member);
      if (member) pinned.set(user, member);
      return user;
    },
  };
}
