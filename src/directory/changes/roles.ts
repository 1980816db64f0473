import type { Inclusions } from "../../core/directory.js";
import { findCycle } from "../../roles/hierarchy.js";
import { batchesOf } from "../batches.js";
import { directoryError, quoted } from "../errors.js";
import { readGrants, readInclusions } from "../memory/definitions.js";
import { checkCount, checkGrantable, checkHoldable, readName, readNames, storedAction } from "../names.js";
import { deleted, insertRows } from "./rows.js";
import type { Change } from "./writer.js";

// Names hold no NUL.
const keyOf = ({ resource, action }: { resource: string; action: string }): string =>
  `${resource}\0${action}`;

function readGrant(givenRole: unknown, givenActions: unknown, givenResources: unknown) {
  const role = readName(givenRole, "role");
  const [actions, resources] = [readNames(givenActions, "action"), readNames(givenResources, "resource")];
  checkCount(actions.length * resources.length);
  const rows = resources.flatMap((resource) =>
    actions.map((action) => ({ role, resource, action: storedAction(action, resource) })),
  );
  return { role, details: { actions, resources }, rows: new Map(rows.map((row) => [keyOf(row), row])) };
}

export function grant(givenRole: unknown, actions: unknown, resources: unknown): Change {
  const { role, details, rows } = readGrant(givenRole, actions, resources);
  for (const resource of details.resources) checkGrantable(role, resource);
  return {
    action: "grant",
    role,
    async apply(db) {
      for (const row of await readGrants(db, [role])) rows.delete(keyOf(row));
      await insertRows(db, "grants", [...rows.values()]);
      return rows.size > 0 && details;
    },
  };
}

export function revoke(givenRole: unknown, actions: unknown, resources: unknown): Change {
  const { role, details, rows } = readGrant(givenRole, actions, resources);
  return {
    action: "revoke",
    role,
    async apply(db) {
      const held = (await readGrants(db, [role])).filter((row) => rows.has(keyOf(row)));
      for (const row of held)
        await db
          .deleteFrom("grants")
          .where((eb) => eb.and(row))
          .execute();
      return held.length > 0 && details;
    },
  };
}

export function checkNoCycle(inclusions: Inclusions): void {
  const cycle = findCycle(inclusions);
  if (cycle)
    throw directoryError(
      "CANSEC_CYCLE",
      `the roles would form a cycle: ${cycle.map(quoted).join(" includes ")}.`,
    );
}

export function include(givenRole: unknown, givenRoles: unknown): Change {
  const role = checkHoldable(readName(givenRole, "role"));
  const wanted = readNames(givenRoles, "role").map(checkHoldable);
  return {
    action: "include",
    role,
    async apply(db) {
      const inclusions = await readInclusions(db);
      const had = new Set(inclusions.get(role));
      const roles = wanted.filter((included) => !had.has(included));
      checkNoCycle(inclusions.set(role, [...had, ...roles]));
      await insertRows(
        db,
        "inclusions",
        roles.map((included) => ({ role, included })),
      );
      return roles.length > 0 && { roles };
    },
  };
}

export function exclude(givenRole: unknown, givenRoles: unknown): Change {
  const [role, roles] = [readName(givenRole, "role"), readNames(givenRoles, "role")];
  return {
    action: "exclude",
    role,
    async apply(db) {
      let count = 0;
      for (const batch of batchesOf(roles))
        count += await deleted(
          db.deleteFrom("inclusions").where("role", "=", role).where("included", "in", batch),
        );
      return count > 0 && { roles };
    },
  };
}

export function removeRole(givenRole: unknown): Change {
  const role = readName(givenRole, "role");
  return {
    action: "removeRole",
    role,
    async apply(db) {
      const counts = {
        grants: await deleted(db.deleteFrom("grants").where("role", "=", role)),
        inclusions: await deleted(
          db.deleteFrom("inclusions").where((eb) => eb("role", "=", role).or("included", "=", role)),
        ),
        assignments: await deleted(db.deleteFrom("assignments").where("role", "=", role)),
      };
      return Object.values(counts).some(Boolean) && counts;
    },
  };
}

export function removeResource(givenResource: unknown): Change {
  const resource = readName(givenResource, "resource");
  return {
    action: "removeResource",
    async apply(db) {
      const counts = {
        grants: await deleted(db.deleteFrom("grants").where("resource", "=", resource)),
        routes: await deleted(db.deleteFrom("routes").where("path", "=", resource).where("gone", "=", 1)),
      };
      return Object.values(counts).some(Boolean) && { resource, ...counts };
    },
  };
}
