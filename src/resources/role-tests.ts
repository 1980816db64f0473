import { isFieldName } from "../core/filter.js";
import { and, not, or } from "../core/formula.js";
import { foldId, isCaselessId, isSameId, spellingsOf } from "../core/hex-ids.js";
import { UNREADABLE_ROLE } from "../core/roles.js";
import { parseScopedRole, type RoleScope } from "../core/scopes.js";
import { paramOf, scopeParams, WantedRoles } from "../roles/wanted-roles.js";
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

/** The records that fill in the template, and that a held scope then covers. */
function coveredBy(scope: RoleScope, template: RoleScope, item: Field, has: HasId): Where {
  if (scope.length > template.length) return false;
  return and(
    template.map((segment, at) => {
      const [name, held] = [paramOf(segment), scope[at]];
      if (name === undefined) return held === undefined || isSameId(held, segment);
      const field = item.child(name);
      return held === undefined ? isSegment(field) : has(field, held);
    }),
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
  const covered = (has: HasId): Where => or(scopes.map((scope) => coveredBy(scope, wanted.scope, item, has)));
  const isFilled = scopes.length === 0 || and(params.map((name) => isSegment(item.child(name))));
  return {
    yes: covered(hasId),
    no: !held.includes(UNREADABLE_ROLE) && and([isFilled, not(covered(hasIdInAnyCase))]),
  };
}
