import { isFieldName } from "../core/filter.js";
import { and, not, or } from "../core/formula.js";
import { foldId, isCaselessId, isSameId, spellingsOf } from "../core/hex-ids.js";
import { UNREADABLE_ROLE } from "../core/roles.js";
import { parseScopedRole, type RoleScope } from "../core/scopes.js";
import { paramOf, scopeParams, WantedRoles } from "../roles/wanted-roles.js";
import { remember } from "../support/remember.js";
import { either, type Field, Inexpressible, type Split, THROWS, type Where } from "./field-tests.js";

/** A parameter of a role's scope that cannot be a field of a record, if it has one. */
export const badParamOf = (role: string): string | undefined =>
  scopeParams(role).find((name) => !isFieldName(name));

/** The field's text can stand in a scope. */
const isSegment = (field: Field): Where =>
  or([
    field.is("number"),
    field.is("objectId"),
    and([
      field.is("string"),
      not(field.isIn(["", ".", ".."])),
      not(field.test({ op: "includes", value: "/" })),
    ]),
  ]);

type HasId = (field: Field, id: string) => Where;

const hasId: HasId = (field, id) => field.test({ op: "id", values: spellingsOf(foldId(id)) });

const hasIdInAnyCase: HasId = (field, id) =>
  isCaselessId(id) ? field.test({ op: "text", values: [foldId(id)] }) : hasId(field, id);

/** The records that fill in the template from `at` on, and that one of the held scopes then covers. */
function coveredBy(
  scopes: readonly RoleScope[],
  template: RoleScope,
  item: Field,
  has: HasId,
  at = 0,
): Where {
  const segment = template[at];
  if (segment === undefined) return scopes.some(({ length }) => length <= at);
  // Scopes that start alike share that test, so that the ids after it make one list.
  const groups = new Map<string | undefined, RoleScope[]>();
  for (const scope of scopes) remember(groups, scope[at], () => []).push(scope);
  const name = paramOf(segment);
  const fits = (held: string | undefined): Where => {
    if (name === undefined) return held === undefined || isSameId(held, segment);
    return held === undefined ? isSegment(item.child(name)) : has(item.child(name), held);
  };
  return or(
    [...groups].map(([held, group]) => and([fits(held), coveredBy(group, template, item, has, at + 1)])),
  );
}

/** For which records the user holds a role, with its scope filled in from the record. It mirrors `WantedRoles`. */
export function holdsRole(held: readonly string[], role: string, item: Field): Split {
  const [wanted, params] = [parseScopedRole(role), scopeParams(role)];
  if (!wanted || params.length === 0) {
    const holds = new WantedRoles([role]).areAmong(held, {});
    return holds === undefined ? THROWS : either(holds);
  }
  if (badParamOf(role) !== undefined)
    throw new Inexpressible("a role's scope has a parameter that is no field's name");
  const scopes = held.map(parseScopedRole).flatMap((one) => (one?.name === wanted.name ? [one.scope] : []));
  const covered = (has: HasId): Where => coveredBy(scopes, wanted.scope, item, has);
  const isFilled = scopes.length === 0 || and(params.map((name) => isSegment(item.child(name))));
  return {
    yes: covered(hasId),
    no: !held.includes(UNREADABLE_ROLE) && and([isFilled, not(covered(hasIdInAnyCase))]),
  };
}
