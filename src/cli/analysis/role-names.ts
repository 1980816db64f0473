import { parseScopedRole } from "../../core/scopes.js";

/** Every id in an example: the user's, the item's, a parameter's and a scope's. */
export const ID = "1";

export const baseName = (role: string): string => parseScopedRole(role)?.name ?? role;
export const isScoped = (role: string): boolean => parseScopedRole(role) !== undefined;

/** One holder of `admin@orgs/:org`. */
export const inOneScope = (role: string): string => role.replace(/(?<=@(?:.*\/)?):[^/]+/g, ID);
