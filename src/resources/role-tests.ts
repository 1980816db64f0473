import { isFieldName } from "../core/filter.js";
import { and, not, or } from "../core/formula.js";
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

/** The records that fill in the template, and that a held scope then covers. */
function coveredBy(scope: RoleScope, template: RoleScope, item: Field): Where {
  if (scope.length > template.length) return false;
  return and(
    template.map((segment, at) => {
      const [name, held] = [paramOf(segment), scope[at]];
      if (name === undefined) return held === undefined || held === segment;
      const field = item.child(name);
      return held === undefined ? isSegment(field) : field.test({ op: "id", values: [held] });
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
  const yes = or(scopes.map((scope) => coveredBy(scope, wanted.scope, item)));
  const isFilled = scopes.length === 0 || and(params.map((name) => isSegment(item.child(name))));
  return { yes, no: !held.includes(UNREADABLE_ROLE) && and([isFilled, not(yes)]) };
}
