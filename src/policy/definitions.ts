import type { Grant, Inclusions } from "../core/directory.js";
import { badOption } from "../core/errors.js";
import { compilePattern } from "../paths/pattern.js";
import { type Definitions, NO_DEFINITIONS } from "../roles/access.js";
import { findCycle } from "../roles/hierarchy.js";
import { isPathResource } from "../roles/permissions.js";
import { scopeParams } from "../roles/wanted-roles.js";
import type { Allowance } from "./allowance.js";
import { checkScopeParams, clean, compiling, itemsOf, nameOf } from "./cells.js";
import { type Entry, Problem, problemsIn, readAll, readEach, type Value } from "./source/document.js";
import { fromObject } from "./source/object.js";

const ROLES = `"roles" gives each role the roles that it includes: { admin: [editor] }.`;
const PERMISSIONS = `"permissions" gives each role its resources and their actions: { editor: { posts: [read] } }.`;

const BYTES_A_GRANT = 400;
const BYTES_A_ROLE_CHARACTER = 16;

function entriesOf(value: Value | undefined, what: string, shape: string): readonly Entry[] {
  if (value && value.kind !== "map") throw new Problem(value, `This must be a map. ${shape}`);
  for (const entry of value?.entries ?? []) {
    if (clean(entry.key, entry, what) === "") throw new Problem(entry, `A ${what} needs a name. ${shape}`);
  }
  return value?.entries ?? [];
}

const namesOf = (value: Value, what: string): string[] =>
  readEach(itemsOf(value), (item) => nameOf(item, what));

function checkAgrees(
  entry: Entry,
  subject: string,
  given: readonly string[],
  earlier?: readonly string[],
): void {
  const spell = (names: readonly string[]): string => JSON.stringify([...new Set(names)].sort());
  if (!earlier || spell(earlier) === spell(given)) return;
  throw new Problem(
    entry,
    `${subject} is ${spell(given)} here, but ${spell(earlier)} in init(). Define it in one place, or alike in both.`,
  );
}

function readInclusions(value: Value | undefined, base: Inclusions): Inclusions {
  const inclusions = new Map(base);
  const entries = entriesOf(value, "role", ROLES);
  readEach(entries, (entry) => {
    const included = namesOf(entry.value, `role under "${entry.key}"`);
    const open = [entry.key, ...included].find((role) => scopeParams(role).length > 0);
    if (open)
      throw new Problem(
        entry,
        `Nothing fills in the parameter of "${open}" here. Leave the scope out: it carries down.`,
      );
    checkAgrees(entry, `The role "${entry.key}"`, included, base.get(entry.key));
    inclusions.set(entry.key, included);
  });
  const cycle = value && findCycle(inclusions);
  if (cycle) {
    const members = new Set(cycle);
    const place = entries.find(({ key }) => members.has(key)) ?? value;
    throw new Problem(place, `The roles form a cycle: ${cycle.join(" includes ")}. Remove one of these.`);
  }
  return inclusions;
}

function readGrants(value: Value | undefined, base: readonly Grant[], allowance?: Allowance): Grant[] {
  const earlier = new Map(
    base.map(({ role, resource, actions }) => [JSON.stringify([role, resource]), actions]),
  );
  return readEach(entriesOf(value, "role", PERMISSIONS), ({ key: role, value: resources }) =>
    readEach(entriesOf(resources, "resource", PERMISSIONS), (entry) => {
      const { key: resource } = entry;
      allowance?.spend(role.length);
      const subject = `what "${role}" may do on "${resource}"`;
      const actions = namesOf(entry.value, `action of "${role}" on "${resource}"`);
      const pattern = isPathResource(resource)
        ? compiling(entry, () => compilePattern(resource, false, undefined, allowance))
        : undefined;
      if (pattern) allowance?.keepPattern(pattern, ["*"]);
      allowance?.keep(actions.length * (BYTES_A_GRANT + role.length * BYTES_A_ROLE_CHARACTER));
      checkScopeParams(entry, role, pattern);
      checkAgrees(entry, `The list of ${subject}`, actions, earlier.get(JSON.stringify([role, resource])));
      return { role, resource, actions };
    }),
  ).flat();
}

/** Adds `roles` and `permissions` to those of `init()`. To say something else of the same thing is a Problem. */
export function readDefinitions(
  roles: Value | undefined,
  permissions: Value | undefined,
  base: Definitions,
  allowance?: Allowance,
): Definitions {
  if (!roles && !permissions) return base;
  const [inclusions, grants] = readAll(
    () => readInclusions(roles, base.inclusions),
    () => readGrants(permissions, base.grants, allowance),
  );
  return { ...base, inclusions, grants: [...base.grants, ...grants] };
}

export function readInitDefinitions(roles: object | undefined, permissions: object | undefined): Definitions {
  try {
    return readDefinitions(
      roles && fromObject(roles),
      permissions && fromObject(permissions),
      NO_DEFINITIONS,
    );
  } catch (error) {
    const [first] = problemsIn(error);
    throw badOption(`the options "roles" and "permissions" of init() have a fault. ${first?.message}`);
  }
}
