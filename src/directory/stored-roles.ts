import { ADMIN_LIMITS, DIRECTORY_LIMITS } from "../core/limits.js";
import type { Directory } from "./types.js";

/** The roles that the directory names, also those that users hold and nothing else names. */
export async function storedRoles(directory: Directory): Promise<string[]> {
  const names: string[] = [];
  let after: string | undefined;
  do {
    const { items, next } = await directory.listRoles({ after, limit: DIRECTORY_LIMITS.mostPageItems });
    names.push(...items.map(({ name }) => name));
    after = next;
  } while (after && names.length < ADMIN_LIMITS.comparedRoles);
  return names;
}
