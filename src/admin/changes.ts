import { ONE_OR_MORE_TEXTS, type OptionType, STRING, TEXT } from "../app-code/option-checks.js";
import type { Exchange } from "../core/exchange.js";
import type { DirectoryChanges } from "../directory/types.js";
import { badRequest, Rejection } from "../site/answers.js";
import type { Fields } from "../support/fields.js";
import { holderToKeep } from "./last-administrator.js";
import type { Settings } from "./settings.js";

type Change = (exchange: Exchange, body: Fields) => Promise<boolean>;

/** The fields of a body, in the order of the arguments of the directory's method. */
type Signatures = { readonly [Name in keyof DirectoryChanges]?: Readonly<Record<string, OptionType>> };

const OPTIONAL_NAMES: OptionType = {
  expected: "a string or an array of them, if it is given",
  accepts: (value) => value === undefined || [value].flat().every(TEXT.accepts),
};

const ROLE_CHANGES: Signatures = {
  grant: { role: TEXT, actions: ONE_OR_MORE_TEXTS, resources: ONE_OR_MORE_TEXTS },
  revoke: { role: TEXT, actions: ONE_OR_MORE_TEXTS, resources: ONE_OR_MORE_TEXTS },
  assign: { user: TEXT, roles: ONE_OR_MORE_TEXTS },
  unassign: { user: TEXT, roles: ONE_OR_MORE_TEXTS },
  include: { role: TEXT, roles: ONE_OR_MORE_TEXTS },
  exclude: { role: TEXT, roles: ONE_OR_MORE_TEXTS },
  removeRole: { role: TEXT },
  removeResource: { resource: TEXT },
  removeUser: { user: TEXT },
};

const ACCOUNT_CHANGES: Signatures = {
  createAccount: { user: TEXT, password: STRING, roles: OPTIONAL_NAMES },
  setPassword: { user: TEXT, password: STRING },
  disableAccount: { user: TEXT },
  enableAccount: { user: TEXT },
};

function readArguments(body: Fields, fields: Readonly<Record<string, OptionType>>): unknown[] {
  const stray = Object.keys(body).find((key) => !Object.hasOwn(fields, key));
  if (stray !== undefined)
    throw badRequest(`This change takes ${Object.keys(fields).join(", ")}, and no ${JSON.stringify(stray)}.`);
  return Object.entries(fields).map(([key, { accepts, expected }]) => {
    if (!accepts(body[key])) throw badRequest(`"${key}" must be ${expected}.`);
    return body[key];
  });
}

/** Each change names its actor in the audit log, and keeps an administrator. */
export function createChanges(settings: Settings): Map<string, Change> {
  const signatures = { ...ROLE_CHANGES, ...(settings.accountsAreLogins && ACCOUNT_CHANGES) };
  return new Map(
    Object.entries(signatures).map(([name, fields]): [string, Change] => [
      name,
      async (exchange, body) => {
        const args = readArguments(body, fields);
        const actor = settings.idOf(exchange.user) ?? exchange.identity?.login;
        if (actor === undefined) {
          const message = `The audit log cannot name a user who has no id. Check "fields.id" of init().`;
          throw new Rejection(403, "no-actor", message);
        }
        const keep = await holderToKeep(settings, exchange);
        const changes = settings.directoryInternals.changes({ actor, keep });
        return Reflect.apply(changes[name as keyof DirectoryChanges], undefined, args);
      },
    ]),
  );
}
