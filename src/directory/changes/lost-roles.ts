import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Reader } from "../storage/storage.js";

/** No change waits longer for its turn than one behind an import. */
const LATELY_MS = DIRECTORY_LIMITS.bulkWaitMs;

/** Whether a recent change may have taken one of `roles` from a user. `held` has all that they hold, or did. */
export async function lostLately(
  db: Reader,
  user: string | undefined,
  roles: readonly string[],
  held: readonly string[],
): Promise<boolean> {
  const latest = await db.find("audit", {
    fields: ["id", "at", "action", "user_id", "role"],
    order: ["id"],
    isDescending: true,
    limit: DIRECTORY_LIMITS.batchRows,
  });
  const since = Date.now() - LATELY_MS;
  const id: number[] = [];
  for (const { id: entry, action, user_id, role } of latest.filter(({ at }) => at > since)) {
    if (action === "removeRole" && role !== null && roles.includes(role)) return true;
    const isRemoval = (action === "unassign" || action === "removeUser") && user_id === user;
    if (isRemoval || (action === "exclude" && role !== null && held.includes(role))) id.push(entry);
  }
  const removals = id.length > 0 ? await db.find("audit", { where: { id }, fields: ["details"] }) : [];
  return removals.some(({ details }) => {
    const removed: unknown = JSON.parse(details)?.roles;
    return Array.isArray(removed) && removed.some((role) => roles.includes(role));
  });
}
