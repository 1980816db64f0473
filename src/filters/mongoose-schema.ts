import { type FieldTest, inexact } from "../core/filter.js";
import type { Formula } from "../core/formula.js";

interface PathType {
  readonly instance?: string | undefined;
  readonly schema?: MongooseSchema | undefined;
  readonly embeddedSchemaType?: PathType | undefined;
  readonly caster?: PathType | undefined;
}

/** What is read of a Mongoose `Schema`. */
export interface MongooseSchema {
  path(name: string): unknown;
  virtualpath(name: string): unknown;
}

const isReference = (type: PathType | undefined): boolean =>
  /^objectid$/i.test((type?.embeddedSchemaType ?? type?.caster ?? type)?.instance ?? "");

/** Why a document's field is not in the database as `can` sees it, if it is not. */
function faultOf(schema: MongooseSchema, path: readonly string[]): string | undefined {
  for (let length = 1; length <= path.length; length++) {
    const [name, rest] = [path.slice(0, length).join("."), path.slice(length)];
    if (schema.virtualpath(name))
      return `"${name}" is a virtual field, which is not stored${name === "id" ? `. Read "_id"` : ""}`;
    const type = schema.path(name) as PathType | undefined;
    if (type?.schema) return faultOf(type.schema, rest);
    if (isReference(type) && rest.length > 0)
      return `"${name}" is a reference, whose fields are in another collection`;
  }
  return undefined;
}

/** Throws for a rule that reads what a query cannot see. Under a deny or `!`, the query would let such documents through. */
export function checkStored(
  formula: Formula<FieldTest>,
  schema: MongooseSchema,
  above: readonly string[] = [],
): void {
  if (typeof formula === "boolean") return;
  if ("op" in formula) {
    const path = [...above, ...formula.field];
    const fault = faultOf(schema, path);
    if (fault) throw inexact(formula.rule, fault);
    if (formula.op === "some") checkStored(formula.where, schema, path);
    return;
  }
  for (const part of "not" in formula ? [formula.not] : "and" in formula ? formula.and : formula.or)
    checkStored(part, schema, above);
}
