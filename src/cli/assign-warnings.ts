import { CLI_LIMITS } from "../core/limits.js";
import { parseScopedRole } from "../core/scopes.js";
import { directoryInternalsOf } from "../directory/internals.js";
import { storedRoles } from "../directory/stored-roles.js";
import type { Directory } from "../directory/types.js";
import { baseName } from "../policy/misspelt-roles.js";
import { parseAddress } from "../support/address.js";
import { didYouMean } from "../support/nearest.js";
import { similarNames } from "../support/similar-names.js";

/** A directory with no accounts holds the roles of the app's own users, whose ids it cannot check. */
async function aboutUser(directory: Directory, user: string): Promise<string[]> {
  const db = directoryInternalsOf(directory)?.accounts.reader();
  if (!db || (await db.find("accounts", { where: { user_id: user }, fields: ["user_id"] })).length > 0)
    return [];
  const accounts = await db.find("accounts", { fields: ["user_id"], limit: CLI_LIMITS.comparedAccounts });
  if (accounts.length === 0)
    return parseAddress(user) && (await directory.rolesOf(user)).length === 0
      ? [
          `The directory has no accounts, so "${user}" is taken as the id of a user in your own table, and not as an address.`,
        ]
      : [];
  const addresses = await db.find("addresses", { limit: CLI_LIMITS.comparedAccounts });
  const names = new Set([
    ...addresses.map(({ address }) => address),
    ...accounts.map(({ user_id }) => user_id),
  ]);
  return [`No account has the id or address "${user}".${didYouMean(user, [...names])}`];
}

/** The `orgs` of `editor@orgs/acme`. What follows it is an id, and a new one of those is no slip. */
function kindOf(role: string): string | undefined {
  const scope = parseScopedRole(role)?.scope ?? [];
  return scope.length > 1 ? scope[0] : undefined;
}

function aboutRole(role: string, known: readonly string[]): string[] {
  const meant = (part: string, others: string[]): string => similarNames(part, new Set(others))[0] ?? part;
  const [name, kind] = [baseName(role), kindOf(role)];
  const kinds = known.flatMap((one) => kindOf(one) ?? []);
  const scope = role.slice(name.length);
  const other =
    meant(name, known.map(baseName)) +
    (kind ? scope.replace(/(?<=^@\/?)[^/]+/, () => meant(kind, kinds)) : scope);
  return other === role ? [] : [`The role "${role}" is new to the directory. Did you mean "${other}"?`];
}

/** The likely slips in an assignment. Ask before it is made, while its roles are still new. */
export async function assignWarnings(
  directory: Directory,
  user: string,
  roles: readonly string[],
): Promise<string[]> {
  const known = await storedRoles(directory);
  return [...(await aboutUser(directory, user)), ...roles.flatMap((role) => aboutRole(role, known))];
}
